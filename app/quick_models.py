"""Spare Bokeh some of the work of loading, and of building and sending a page."""

from functools import cache
from typing import Any

from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.model import Model
from bokeh.settings import settings

_SCALARS = (type(None), bool, int, float, str)
_VARIES = object()
_fresh_default = PropertyDescriptor.instance_default


def quicken_models() -> None:
    """Call this before Panel is imported."""
    del Model.__init_subclass__  # it only writes each class's signature for help()
    PropertyDescriptor.instance_default = _default
    settings.perform_document_validation.set_value(False)  # it only logs advice to developers


def _default(descriptor: Any, model: Any) -> Any:
    """Bokeh makes and validates a default anew at every read, some 20,000 times a page."""
    themed = descriptor.name in (model.themed_values() or ())
    value = _VARIES if themed else _fixed_default(descriptor, model.__class__)
    return _fresh_default(descriptor, model) if value is _VARIES else value


@cache
def _fixed_default(descriptor: Any, kind: Any) -> Any:
    declared = kind._overridden_defaults().get(descriptor.name, descriptor.property._default)
    if not isinstance(declared, _SCALARS):
        return _VARIES
    value = descriptor.property.themed_default(kind, descriptor.name, None)
    return value if isinstance(value, _SCALARS) else _VARIES
