"""The names of the sections of NACE (Eurostat) and ISIC (United Nations). Some are shortened."""

from string import ascii_uppercase

from accounts.classifications.standards import Scheme

_A_TO_I = (
    "Agriculture, forestry and fishing",
    "Mining and quarrying",
    "Manufacturing",
    "Electricity, gas, steam and air conditioning",
    "Water supply, sewerage and waste",
    "Construction",
    "Wholesale and retail trade",
    "Transportation and storage",
    "Accommodation and food services",
)
_FROM_FINANCE = (
    "Finance and insurance",
    "Real estate",
    "Professional, scientific and technical activities",
    "Administrative and support services",
    "Public administration, defence and social security",
    "Education",
    "Human health and social work",
    "Arts, entertainment and recreation",
    "Other services",
    "Households as employers and producers for own use",
    "Extraterritorial organisations",
)
_NAMES = (*_A_TO_I, "Information and communication", *_FROM_FINANCE)
_NAMES_2_1 = (
    *_A_TO_I,
    "Publishing, broadcasting and content",
    "Telecommunication, computing and information services",
    *_FROM_FINANCE,
)


def section_name(section: str, scheme: Scheme) -> str:
    """Of a letter, or of several that are joined, as in `R+S`."""
    names = _NAMES_2_1 if scheme == "nace2.1" else _NAMES
    return " + ".join(names[ascii_uppercase.index(letter)] for letter in section.split("+"))
