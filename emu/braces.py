"""How a command names a node. Apart, as `lvemu shell` must import nothing that could start a thread."""

import re

BRACES = re.compile(r"(?<!\$)(?:\{\{([^{}]+)\}\}|\{([^{}]+)\})")
"""Its groups are the name in {{NAME}}, which keeps one pair of braces, and that in {NAME}."""
