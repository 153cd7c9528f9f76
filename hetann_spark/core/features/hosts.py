"""Which hosts belong together, by the Public Suffix List that comes with tldextract.

The list knows endings such as `co.uk` and `gouv.fr`, and hosting services such as `github.io`,
below which each name has another owner. It is never downloaded, so all machines agree.
"""

import re
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tldextract import TLDExtract

_LANGUAGE = re.compile(r"^[a-z]{2}(-[a-z]{2,4})?(\.|$)")
_COM_OR_COUNTRY = re.compile(r"com|(.+\.)?[a-z]{2}")


def site_name(host: str) -> str:
    """The host, less what differs between the languages of a site.

    `example` stands for `example.com`, `example.co.uk` and `de.example.com`. Other endings stay.
    """
    subdomain, name, ending, is_hosted = _parts(host)
    is_dropped = not is_hosted and _COM_OR_COUNTRY.fullmatch(ending)
    kept = _LANGUAGE.sub("", subdomain), name, "" if is_dropped else ending
    return ".".join(filter(None, kept))


def owner_name(host: str) -> str:
    """`example` for all hosts of `example.org` and `example.co.uk`; `ann.github.io` for Ann's."""
    _, name, ending, is_hosted = _parts(host)
    return f"{name}.{ending}" if is_hosted else name


def _parts(host: str) -> tuple[str, str, str, bool]:
    """The subdomain, the owner's name, the ending, and whether that is a hosting service's."""
    found = _splitter()(host)
    if not found.suffix and found.subdomain:  # an ending that is not listed, such as `.internal`
        subdomain, _, name = found.subdomain.rpartition(".")
        return subdomain, name, found.domain, False
    if not found.domain:  # the ending's own host, such as gov.uk
        return "", host, "", False
    return found.subdomain, found.domain, found.suffix, found.is_private


@cache
def _splitter() -> "TLDExtract":
    from tldextract import TLDExtract

    return TLDExtract(cache_dir=None, suffix_list_urls=(), include_psl_private_domains=True)
