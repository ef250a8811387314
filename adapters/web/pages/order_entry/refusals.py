"""Finds the input that a cell's refusal is about."""

from adapters.web.pages.order_entry.values import FormError, FormValues
from schemas.routes import step_label


def placed(reason: str, values: FormValues) -> FormError:
    for place, row in enumerate(values.steps):
        _, label, cause = reason.partition(f"{step_label(place, row.name.strip())}: ")
        if label:
            return _in_step(f"steps.{place}", cause)
    field, _, cause = reason.partition(": ")
    if field == "part or steps":
        return FormError({"steps": "add a step, or choose a part"})
    if "after: the steps wait for each other" in reason:
        return FormError({"steps": reason.partition("after: ")[2]})
    return FormError({field: cause} if field in FormValues.model_fields else {"": reason})


def _in_step(path: str, reason: str) -> FormError:
    key, _, cause = reason.partition(": ")
    if key in ("name", "after", "outside"):
        return FormError({f"{path}.{key}": cause})
    return FormError({f"{path}.by" if reason.startswith("unknown worker") else path: reason})
