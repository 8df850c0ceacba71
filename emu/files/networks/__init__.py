"""What a topology file lists. Its form is recognised from the content, and each form has a reader in `forms`."""

from pathlib import Path

from emu.errors import InputError
from emu.files.networks.forms import FORMS, Form, k7
from emu.files.networks.forms.netjson import is_collection
from emu.files.networks.forms.unread import refuse_unread
from emu.files.networks.gains import find_gains
from emu.files.networks.listing import Listing, Options, Refuse
from emu.files.networks.places import settle_places
from emu.files.networks.quality import find_ratios
from emu.files.source import Source

__all__ = ["Listing", "Options", "read_listing"]


def read_listing(
    path: Path, options: Options, refuse: Refuse, over_time: bool = False, table: str = "topology"
) -> Listing:
    """With `over_time`, all nodes are listed, with their `course`. `table` is the part of the scenario that asks."""
    source = Source(path, table, options.encoding, options.sheet)
    refuse_unread(source)
    listing = Listing(source, options, refuse, over_time)
    form = _recognise(source, options)
    if not form.is_table:
        listing.ignores("columns", "header", "decimal", why=f"as {path} is not a table")
    if form.is_table or form.moves or not is_collection(source):
        listing.ignores("graph", why=f"as {path} is not a NetJSON collection")
    form.read(source, listing)
    if listing.moment is None:
        listing.ignores("at_seconds", why=f"as {path} {'is replayed' if listing.course else 'says nothing of time'}")
    if not form.moves:
        settle_places(listing)
    if listing.by_range:
        link_options = "quality", "min_quality", "min_gain_db", "directed", "link_types"
        listing.ignores(*link_options, why=f"as {path} has positions and no links")
    else:
        listing.ignores("range", why=f"as {path} lists its links")
        find_gains(listing)
        find_ratios(listing)
    listing.check_names()
    return listing


def _recognise(source: Source, options: Options) -> Form:
    forms = [form for form in FORMS if form.moves or source.table != "mobility"]
    if (form := next((form for form in forms if form.fits(source, options)), None)) is None:
        raise _no_movement(source, options)
    if options.format not in ("auto", *form.formats):
        found = "a table" if form.is_table else f'"{form.formats[0]}"'
        raise InputError(
            f'{source.table}.format = "{options.format}" does not fit {source.path}, which is {found}. Remove it.'
        )
    return form


def _no_movement(source: Source, options: Options) -> InputError:
    if options.format != "auto":
        return InputError(f'mobility.format = "{options.format}" does not fit {source.path}. Remove or correct it.')
    if k7.fits(source, options):
        return InputError(
            f"{source.path} is a K7 trace, which has links and no places. To replay it, make it the topology's file "
            "and remove mobility.path."
        )
    return InputError(
        f"{source.path} is not recognised as movement from ns-2, BonnMotion, SUMO or Cooja. If it is rows of numbers "
        'from one of them, set mobility.format = "bonnmotion" or "cooja-dat".'
    )
