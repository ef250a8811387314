"""JMESPath over an ERP's answers, with one function of our own."""

from datetime import UTC, datetime
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.functions import Functions, signature

from adapters.erp.failures import RemoteError
from schemas.errors import shown


class _Functions(Functions):
    @signature({"types": ["string", "boolean", "null"]})
    def _func_utc(self, text: str | bool | None) -> str | None:
        """For an ERP that writes times in UTC without saying so."""
        if not text:
            return None
        moment = datetime.fromisoformat(str(text))
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).isoformat()


_OPTIONS = jmespath.Options(custom_functions=_Functions())


def found_at(path: str, document: object) -> Any:
    """An error names no value, since any value may be a secret that the server repeats."""
    try:
        return jmespath.search(path, document, _OPTIONS)
    except JMESPathTypeError as error:
        cause = f"{error.function_name}() takes {' or '.join(error.expected_types)}, not {error.actual_type}"
    except JMESPathError as error:
        cause = str(error).splitlines()[0]
    except (TypeError, ValueError, OverflowError):
        cause = "a value is not of the kind that it needs"
    raise RemoteError(f"{shown(path)} cannot be applied to the answer: {cause}")
