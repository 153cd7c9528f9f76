"""What a page's attributes and its own style sheets do to an element. No other sheet is fetched."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from selectolax.lexbor import LexborHTMLParser

# An element acts as one with this tag.
HIDDEN, STRUCK, _BLOCK, _RAISED, _LOWERED = "hidden", "del", "div", "sup", "sub"
ROW = "row"  # a block whose children stand apart

_STYLES = {
    HIDDEN: r"display\s*:\s*none|visibility\s*:\s*(hidden|collapse)",
    STRUCK: r"text-decoration[\w-]*\s*:[^;]*line-through",
    _RAISED: r"vertical-align\s*:\s*super",
    _LOWERED: r"vertical-align\s*:\s*sub\b",
    ROW: r"display\s*:\s*(flex|grid)",
    _BLOCK: r"display\s*:\s*(block|list-item|table)",
}
_STYLE = re.compile("|".join(f"(?<![\\w-])(?P<{tag}>{one})" for tag, one in _STYLES.items()), re.I)
# The usual names of what is only for screen readers, of an icon's name, of a note's mark, and
# of a formula's second copy.
_UNSEEN_CLASS = re.compile(
    r"(?<!\S)(sr-only|visually-?hidden|screen-reader-(text|only)|element-invisible|mw-editsection"
    r"|material-(icons|symbols)[\w-]*|(foot)?note-?(ref|reference)|footnote-back\w*"
    r"|katex-html)(?!\S)"
)
_MARK = re.compile("noteref|pagebreak")
_RULE = re.compile(r"([^{}]*+)(?:\{([^{}]*+)\}|\{|(\}))")
_ONE_CLASS = re.compile(r"\w*(\.[\w-]+)+")
_MOST_RULES = 200


def acts_as(tag: str, attributes: Mapping[str, str | None]) -> str:
    """The tag of the element that it looks like."""
    if "hidden" in attributes and attributes["hidden"] != "until-found":
        return HIDDEN
    if (role := attributes.get("epub:type") or attributes.get("role")) and _MARK.search(role):
        return STRUCK
    if "class" not in attributes and "style" not in attributes:
        return tag
    styled = _styled(attributes.get("class") or "", attributes.get("style") or "")
    is_other = styled in (_BLOCK, ROW) and tag not in ("a", "span", "div")
    return tag if not styled or is_other else styled


def apply_sheets(tree: "LexborHTMLParser") -> None:
    """Copy the rules of its `<style>` elements that change the text into the elements' `style`.

    Only a rule for one class counts, and only if no other rule shows the element again, as those of
    tabs and wide screens do.
    """
    from selectolax.lexbor import SelectolaxError

    sheets = (
        one
        for one in tree.css("style")
        if (one.attrs.get("media") or "all") in ("all", "screen")
        and not (one.parent and one.parent.tag == "noscript")
    )
    sheet = re.sub(r"/\*.*?(\*/|\Z)", "", "".join(one.text() for one in sheets), flags=re.S)
    if not _STYLE.search(sheet):
        return
    rules = [(one, style, is_top) for many, style, is_top in _rules(sheet) for one in many]
    shown = {
        name.replace("\\", "")
        for selector, style, _ in rules
        if re.search(r"display\s*:(?!\s*none)", style)
        for name in re.findall(r"\.((?:[\w-]|\\.)+)", selector)
    }
    changing = [
        (selector, found)
        for selector, style, is_top in rules
        if is_top and _ONE_CLASS.fullmatch(selector) and (found := _STYLE.search(style))
        if not found[0].startswith("visibility")  # that mostly waits for an animation
    ]
    for selector, found in changing[:_MOST_RULES]:
        with suppress(SelectolaxError):
            for element in tree.css(selector):
                own, classes = (element.attrs.get(one) or "" for one in ("style", "class"))
                is_shown = found.lastgroup == HIDDEN and not shown.isdisjoint(classes.split())
                if "display" not in own and not is_shown:
                    element.attrs["style"] = f"{found[0]};{own}"


@lru_cache(4096)
def _styled(classes: str, style: str) -> str | None:
    if _UNSEEN_CLASS.search(classes):
        return STRUCK
    found = {one.lastgroup for one in _STYLE.finditer(style)}
    return next((tag for tag in _STYLES if tag in found), None)


def _rules(sheet: str) -> Iterator[tuple[list[str], str, bool]]:
    """The selectors and the style of each, and whether it stands outside any `@media`."""
    depth, at = 0, 0
    while rule := _RULE.match(sheet, at):
        at = rule.end()
        if rule[2] is None:
            depth = max(depth - 1, 0) if rule[3] else depth + 1
        else:
            yield [one.strip() for one in rule[1].rpartition(";")[2].split(",")], rule[2], not depth
