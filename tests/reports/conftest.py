import pytest
from matplotlib.figure import Figure

from launcher.reports import distributions
from launcher.reports.report import report


@pytest.fixture(scope="module")
def page():
    # Only here, as `make test-lowest` runs tests of this folder without Selenium.
    from tests.reports.browser import chromium

    with chromium() as page:
        yield page


@pytest.fixture
def show(page, tmp_path, monkeypatch):
    """Opens the report of `out`. To save time, it draws no PDF, and no figure that the page does not hold."""
    save = Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda self, file, **more: more["format"] == "svg" and save(self, file, **more)
    )
    monkeypatch.setattr(distributions, "_FORMS", {"cumulative": True})
    yield lambda: page.open(report(tmp_path / "out")[-1])
    page.assert_quiet()
