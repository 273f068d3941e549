"""Which records are for what. They are pinned by name or rule, so any copy splits alike."""

from functools import cache

# De Chazal's split of MIT-BIH by patient, which leaves out the four paced records.
DS1 = (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207, 208, 209,
       215, 220, 223, 230)  # fmt: skip
DS2 = (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212, 213, 214, 219, 221, 222, 228,
       231, 232, 233, 234)  # fmt: skip
PACED = (102, 104, 107, 217)
SAME_PATIENT = {"mitdb/202": "mitdb/201"}  # So 201 is never trained on.
MITDB_TO_DEVELOP_ON = sorted({*DS1, *PACED} - {102, 201})  # 102 shows how pacing generalises.

NSTDB_HALVES = {"train": slice(325_000), "test": slice(325_000, None), "all": slice(None)}

# Of the QT Database, records that are no excerpt of MIT-BIH.
QTDB = """
    sel30 sel31 sel32 sel33 sel34 sel35 sel36 sel37 sel38 sel39 sel40 sel41 sel42 sel43 sel44
    sel45 sel46 sel47 sel48 sel50 sel51 sel52 sel301 sel306 sel308 sel310 sel803 sel808 sel811
    sel821 sel840 sel847 sel871 sel872 sel873 sel883 sel891 sel14157 sel14172 sel16265 sel16272
    sel16273 sel16483 sel16539 sel16773 sel16786 sel17152 sel17453 sele0104 sele0107 sele0110
    sele0111 sele0112 sele0114 sele0116 sele0121 sele0122 sele0124 sele0126 sele0129 sele0133
    sele0136 sele0166 sele0170 sele0203 sele0210 sele0211 sele0303 sele0405 sele0406 sele0409
    sele0411 sele0509 sele0603 sele0604 sele0606 sele0607 sele0609 sele0612 sele0704
""".split()  # noqa: SIM905
LUDB = [str(number) for number in range(1, 200) if number % 5]

CINC2017 = {
    split: [f"A{number:05}" for number in range(1, 8529) if number % 8 in remainders]
    for split, remainders in {"train": (1, 2, 3, 5), "test": (7,)}.items()
}
LAST_OF_CINC2011 = "1379675"  # the 200th record of set A
VFDB = {
    "train": ["418", "419", "420", "421", "422", "602", "605", "607"],
    "test": ["423", "424", "425", "426", "609", "610"],
}
CHAPMAN_FOLDERS = {"train": ["010", "011", "012"], "test": ["013"], "extra": ["014", "015", "016"]}

# Development records that training never sees, so that choices can be judged on them.
HELD_OUT = {
    "mitdb": ["101", "119", "223"],
    "qtdb": ["sel30", "sel38", "sel46", "sel306", "sel840", "sel16272", "sele0104", "sele0122",
             "sele0210", "sele0603"],
    "ludb": LUDB[::8],
    "cinc2017": CINC2017["train"][::9],
    "vfdb": ["419", "605"],
    "chapman": [f"JS{number:05}" for number in range(1, 41)],
}  # fmt: skip


@cache
def met_in_training(database: str) -> set[str]:
    """The records that the shipped network has met, as ECG or as noise. Chapman's go by folder."""
    mitdb = {str(name) for name in MITDB_TO_DEVELOP_ON} - set(HELD_OUT["mitdb"])
    qtdb = [*QTDB, *(f"sel{name}" for name in mitdb)]
    developed_on = {
        "mitdb": mitdb,
        "qtdb": qtdb,
        "ludb": LUDB,
        "cinc2017": CINC2017["train"],
        "vfdb": VFDB["train"],
    }
    return set(developed_on.get(database, ())) - set(HELD_OUT.get(database, ()))
