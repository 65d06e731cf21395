"""XML, written as nested calls."""

from xml.etree.ElementTree import Element, indent, tostring

Content = Element | str | bool | float | tuple[float, ...]
Colour = tuple[float, float, float, float]


def tag(name: str, /, *content: Content, **attributes: Content) -> Element:
    element = Element(name, {key: _text(value) for key, value in attributes.items()})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        else:
            element.text = _text(item)
    return element


def tags(**values: Content) -> list[Element]:
    """One element for each keyword."""
    return [tag(name, value) for name, value in values.items()]


def document(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def _text(value: Content) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value + 0.0:.10g}" if isinstance(value, float) else str(value)
