"""Tell atmo2cf's own attributes of a variable or of the root from a user's.

Most are known by name. But a `comment` or a `title` can be either's: ours must give way to today's wording, and a user's must stay.
So an output's plan has the fingerprints of ours. Those of output format 1, which lacks them, are listed here.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Container
from functools import cache
from typing import Any

from atmo2cf.mappings.tree import Group

_OF_VARIABLES = re.compile(
    r"long_name|units|units_metadata|calendar|scale_factor|add_offset|_FillValue|_Encoding|flag_(values|masks|meanings)|coordinates|bounds"
    r"|ancillary_variables|coverage_content_type"
    r"|source_(field|title|units|unique_field_definition|long_name|valid_range|coordinates|name|class)"
)
_OF_THE_ROOT = re.compile(
    r"atmo2cf_.*|source_(file_name|size|sha256|losses)|Conventions|product_(type|version)|history|corrupt_packet_count"
)
# Ours where the product gives them, and they have our form: --attribute gives text.
_FROM_THE_DATA = re.compile(r"orbit|time_coverage_(start|end)|geospatial_(lat|lon)_(min|max|units)")
_OUR_TEXT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z|degrees_(north|east)")


def is_own(path: str, key: str, value: Any, written_today: Container[str], recorded: Container[str] = ()) -> bool:
    if path == "/" and _FROM_THE_DATA.fullmatch(key):
        return key in written_today and (not isinstance(value, str) or bool(_OUR_TEXT.fullmatch(value)))
    by_name = _OF_THE_ROOT if path == "/" else _OF_VARIABLES
    return bool(by_name.fullmatch(key)) or _mark(path, key, value) in recorded or fingerprint(path, key, value) in _RELEASED


def own_marks(root: Group) -> list[str]:
    """For the plan, of a tree that has none of the user's attributes yet."""
    of_root = (_mark("/", key, value) for key, value in root.attrs.items() if not _OF_THE_ROOT.fullmatch(key))
    attrs = ((path, *item) for path, variable in root.all_variables().items() for item in variable.attrs.items())
    return sorted({*of_root, *(_mark(*item) for item in attrs if not _is_known_by_name(item[1]))})


@cache
def _is_known_by_name(key: str) -> bool:
    return bool(_OF_VARIABLES.fullmatch(key))


def _mark(path: str, key: str, value: Any) -> str:
    """A number goes by its name alone, since netCDF and JSON give it back in different types."""
    return fingerprint(path, key, value if isinstance(value, str) else "")


def fingerprint(path: str, key: str, value: Any) -> str:
    """Numbers in a comment vary with the file. A standard name is ours only on the variables that we gave it to."""
    text = re.sub(r"\d+", "0", str(value)) if key == "comment" else str(value)
    owner = "/" if path == "/" else "" if key == "comment" else path.rpartition("/")[2]
    return hashlib.sha256(f"{owner} {key} {text.removeprefix('Synthetic ')}".encode(errors="replace")).hexdigest()[:8]


# Of release 0.1.0.
_FINGERPRINTS = """
01719caf 02c53de6 0301a922 03cff16f 06925eef 06a3fa13 06cac21f 077231b3 07f138b5 07fe35bd 0809935f 083cddfa 089983df 08af1272 09307924
098302cf 09f49a3e 0be8a4e5 0d561612 0e1fb3de 0f196cbb 0f602438 1073e0d2 10aa254a 110c71d1 147c2976 1560a2f3 159ce696 15da16bc 16a2e612
16df859c 1812fa75 192affe8 1972874e 19d4c862 1b548819 1c998b89 1d272ef8 1ef7b5c4 1f99add3 1ff8d305 20aaceb4 216b1c61 22692747 22aa32e8
2312ab06 232fdea4 243ebd7c 24d1621b 2511cf94 25225d88 25ff9578 26df2c91 286c7a1f 28b9420b 294d5677 297c37ae 2981c3a1 29ab21aa 29bb673c
29fcf46d 2b3f3f37 2bf4d2cf 2ce51223 2e149b3a 2e20bb75 2eba19e9 2f351fee 2fdca327 30817daa 3172131d 3186fbc0 3279cd77 32a1fe83 34866885
3489d822 3537cade 36526474 36b399b2 36c7e97c 378ac031 388527af 393d428e 3965cbfa 39ef4d9e 3a172732 3acdf4fa 3bf3cbf8 3d87081c 3d9d3901
3ea6389d 3fde17a6 4103f8f1 415d2b50 41ddb9f2 4389c6c7 4498a9f0 44dc7654 45815234 46b9efb8 46c7c38b 477445e3 47ea31b5 48a7acbe 48b8ade9
496a90a1 497c7d89 4b6c053c 4bcf96e5 4c37e9ff 4ce8f974 4d322d5c 4e4edd82 4ead5b06 4f6fa668 4f7ecaaf 50433ae1 5048e857 50ae485d 51429642
5191adaf 519310e4 521de59d 53174661 5353b376 547b389d 54c52e5e 55fb1806 5711bc48 57473c0b 57d0e198 583cc224 58ade938 59a7031a 5bd78d7f
5d3dc12a 5f96c755 6049e3e5 60756436 61909678 6286033f 62c241dd 62fd0ca0 63c8a861 642bd686 655d10f5 658a0aad 67fc0205 682db0f2 6854ebe6
685c8da4 68bf0cf5 68cc7bb2 68e54f2d 6a75d12f 6b76f5de 6bd0ed67 6c434bb5 6c961a75 6d237422 6d28a1c7 6d69dc09 6e0e4bc9 6e676c90 6e8100bf
6e8b772b 6f0aec19 6f7e61f2 6fb096b6 71c8816a 71d2b1c5 71f10e9a 722f6366 733c6453 73ff432c 747a85e5 74fd5943 75bbe291 77243779 77e33478
77e7406d 7863d18f 78e19401 78f24e50 79256151 7a812a6b 7aa71eef 7b5124e7 7bca7b18 7cb65fc3 7d2728b5 7ea7429f 8021db04 80a34746 80f4eff3
81e2ae4f 82abf5f6 845f5f54 8545052e 85706e06 860d336e 86426695 86a93b71 879a3833 89391654 89457064 89eb70c7 8a1f03bb 8b1e9f2c 8ba85cdb
8d372d69 8d4b0975 8da62199 8fcb6716 8fec94b0 8ffa089f 90305c1f 909d2a49 91a06245 9277a7b2 9359db82 948993fd 94a32c1b 9678d2f4 968d85dd
97820a0d 9a663226 9bb1099e 9c8c0b17 9c9e8839 9db8e840 9ebc23fa 9f50ed72 9f940bd2 9fbd55be 9fd71ae5 a00d7507 a0ac6c79 a1c7ce6a a2225a95
a25c1c75 a2e03574 a3547b99 a4a27b25 a6338ea9 a63c9e87 a82b9446 a8f0d493 a90854a1 aab8b42e aabf1959 abb04fe0 ac4cc07f ac526a03 ac54d390
ac6e3ce8 ad429dfb addf1049 ae314cd7 ae63efcb ae80b594 afe35106 aff5b87e b299594b b2eceaa7 b327c261 b3378130 b4ee85fa b53d40d5 b643a878
b66a93ce b6b1f7d6 b7402188 b7a1ae3d b9139f33 b98705a6 ba2b5caf bae75c38 bb7ddab8 bc416d64 bcf72f7d bdedba96 bdfbba4a be20e8b0 bfbb5d0f
c09c3541 c0fd2fd4 c13f3514 c1d0c6ec c21bce74 c2f1bbf9 c3d7fbd3 c3e71df7 c48659dd c5872498 c5a16216 c5cae67e c6bb5b78 c86d61eb c897225c
c96557d4 c9adc0bf cb23decf cbdf1757 ccd5f87c cd77b627 cd987156 ce46e9a1 ce4df28e ce992f4b cf283804 d153f206 d1d139cc d1da89b6 d243de08
d2963902 d385e07b d42e7035 d430b603 d5e4d3dd d768e304 d8154e13 d8b11c2f da2eb826 da5ef229 da89e101 dbb7e7e0 de132187 de644965 df5091d0
e0ede500 e1a9fb7d e2925910 e2c9d890 e31e212b e41e5293 e42b87ca e446eef1 e4a584cc e524c2da e59d4a3d e5af65fb e63bffda e668a4b1 e6828241
e6e81f6b e7273e5d e81003a9 e8a72acf e9fb6c9f ea07672f ea6a79d2 eab9dd90 ead8c576 ebfa1267 eccfbb41 ed81f0a5 edc013b7 edecea54 ef67f493
f02e1fdd f08eef94 f09a5a2d f0aa83aa f0d79c60 f1b4161f f1c30f08 f205438d f29084f1 f5114037 f54c393d f54fc9bb f5c1525a f762d489 f7bb1e9b
f7c99ea6 f7da3411 f810edb0 f81d3c53 f8379318 f84433b6 f84c75a3 f8e63314 f9cce327 fb1f0da2 fbb25ab9 fc1cd60d fc315d29 fd3ef698 fd495d6d
fd634912 fd7d793c fe766d7d ff956204
"""
_RELEASED = frozenset(_FINGERPRINTS.split())
