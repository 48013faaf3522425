"""JSON as C++ programs let people write it: comments, trailing commas, and numbers like `1.`."""

import json
import re
from typing import Any

from qc_core.campaign.errors import InputError

_COMMENT = r"//[^\n]*|#[^\n]*|/\*.*?\*/"
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_NUMBER = r"(?<![\w.])[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?(?![\w.])"
_MEND = "check the commas, quotation marks and brackets here and above, and fill in placeholders"


def parse(text: str) -> dict[str, Any]:
    """The top-level object. Rewriting keeps every line in its place, for the messages."""
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(f"({_STRING})|{_COMMENT}", _without_comment, text, flags=re.DOTALL)
    text = re.sub(f"({_STRING})|{_NUMBER}", lambda m: m[1] or _strict_number(m[0]), text)
    text = re.sub(rf"({_STRING})|,(?=\s*[\]}}])", lambda m: m[1] or "", text)
    try:
        data = json.loads(text, object_pairs_hook=_distinct, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON ({error.msg}); {_MEND}", line=error.lineno) from None
    except RecursionError:
        raise InputError(f"nested too deeply; {_MEND}") from None
    if not isinstance(data, dict):
        raise InputError("holds no keys; give an input file that begins with {")
    return data


def _without_comment(match: re.Match[str]) -> str:
    return match[1] or " " + "\n" * match[0].count("\n")


def _strict_number(text: str) -> str:
    text = text.replace("−", "-")
    return str(int(text)) if re.fullmatch(r"[-+]?\d{1,30}", text) else json.dumps(float(text))


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result and result[key] != value:
            raise InputError(f"{json.dumps(key)} is given twice, with two values; keep one")
        result[key] = value
    return result
