"""What is behind a YAML syntax error, which the parser words in its own terms."""

import re

import yaml

from bridge.settings.addresses import NO_VARIABLES

QUOTE_THE_PASSWORD = "YAML gives a character of this password another meaning; put the password in single quotes"

_NO_BREAK_SPACE_AS_SYNTAX = re.compile("(^ *|:)\N{NO-BREAK SPACE}", re.MULTILINE)
_TRAPS = {
    r"password: +[#@`%&*|>]": QUOTE_THE_PASSWORD,
    r"\$\{": NO_VARIABLES,
    r"\[[0-9A-Fa-f]*:[0-9A-Fa-f:]*\]": "put an IPv6 address with its brackets in quotes",
}


def explain_syntax_error(text: str, error: yaml.MarkedYAMLError) -> tuple[int, str]:
    """The line, and the problem with its cure."""
    mark = error.problem_mark or error.context_mark
    line, index = (mark.line + 1, mark.index) if mark else (1, 0)
    if text[index : index + 1] == "\t":
        return line, "YAML does not allow a tab here; use spaces"
    if pasted := _NO_BREAK_SPACE_AS_SYNTAX.search(text):
        return text[: pasted.end()].count("\n") + 1, "a no-break space, as copied from a web page; type a plain space"
    # A brace that is left open is noticed only on a later line.
    opened = error.context_mark.line + 1 if error.context_mark and "flow" in str(error.context) else line
    for number, content in enumerate(text.splitlines()[opened - 1 : line], opened):
        if cure := next((cure for trap, cure in _TRAPS.items() if re.search(trap, content)), None):
            return number, cure
    return line, f"not valid YAML: {error.problem}; check the indentation, quotes and brackets"
