import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skecg.datasets import make_ecg
from skecg.io import read

FS = 250
SIGNALS = np.round([make_ecg(1.2, FS, random_state=seed) for seed in (0, 1)], 3)
CLOCKS = {None: 0, "time (s)": 1, "Time [ms]": 1e3, "timestamp_us": 1e6, "t": 1, "sample": FS}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "ecg.csv"

    def load(content, *arguments, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, *arguments, **options)

    return load


@st.composite
def saved_tables(draw):
    """The bytes of SIGNALS as someone might save them, and what must be read from them."""
    delimiter, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]))
    clock, quote = draw(st.sampled_from(list(CLOCKS))), draw(st.sampled_from(["", '"']))
    expected = SIGNALS[: draw(st.integers(1, 2))].copy()
    rows = [[f"{value:.3f}" for value in sample] for sample in expected.T]
    if clock or len(expected) > 1:
        for row in draw(st.sets(st.integers(20, 280), max_size=3)):
            rows[row][0], expected[0, row] = draw(st.sampled_from(["", "NaN"])), np.nan
    names = ["II", "V5"][: len(expected)]
    above = draw(st.sampled_from([[names, ["mV"] * len(names)], [[f"{n} (mV)" for n in names]]]))
    if clock:
        rows = [[f"{n / FS * CLOCKS[clock]:.10g}", *row] for n, row in enumerate(rows)]
        above = [[first, *row] for first, row in zip([clock, ""], above, strict=False)]
    rows = above + [[cell.replace(".", mark) for cell in row] for row in rows]
    lines = [delimiter.join(quote + cell + quote for cell in row) for row in rows]
    # In a single column, an empty line may be a missing sample, and is refused.
    for place in draw(st.sets(st.sampled_from([50, 120, 200]))) if len(rows[0]) > 1 else ():
        lines.insert(place, "")
    titles = draw(st.sampled_from([[], ["Ruhe-EKG von Müller", ""], ["# exported 2024-03-01"]]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = end.join(titles + lines) + end * draw(st.integers(0, 2))
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    fs = FS if clock in (None, "sample") else None
    return gzip.compress(content) if draw(st.booleans()) else content, fs, names, expected


@settings(max_examples=300)
@given(saved_tables())
def test_any_way_of_saving_reads_the_same(load, table):
    content, fs, names, expected = table
    recording = load(content, fs)
    np.testing.assert_array_equal(recording.signals, expected)
    assert (recording.fs, recording.leads, set(recording.units)) == (FS, names, {"mV"})


@settings(max_examples=300)
@given(saved_tables(), st.floats(0, 1), st.binary(max_size=6), st.booleans())
def test_damage_is_refused_or_stays_where_it_is(load, table, share, junk, cut):
    content, fs, _, expected = table
    at = round(share * len(content))
    try:
        recording = load(content[:at] + junk + (b"" if cut else content[at:]), fs)
    except ValueError:
        return
    if share > 0.2:  # Above that, the damage may be to names.
        intact = int((share - 0.15) * expected.shape[1])
        np.testing.assert_array_equal(recording.signals[:, :intact], expected[:, :intact])


@settings(max_examples=300)
@given(st.text("0123456789.,;:-e \t\n\"'#Hztime", max_size=120), st.sampled_from([None, 100]))
def test_any_text_reads_or_is_refused(load, text, fs):
    try:
        recording = load(text, fs)
    except ValueError as error:
        recording, message = None, str(error)
    assert recording.fs > 0 if recording else "ecg.csv" in message


@pytest.mark.parametrize("delimiter", [",", ";", " ", "\t"])
def test_all_values_on_one_line(load, delimiter):
    np.testing.assert_array_equal(
        load(delimiter.join(map(str, SIGNALS[0])), FS).signals, SIGNALS[:1]
    )


@pytest.mark.parametrize(
    "preamble", ["Sampling rate: 250 Hz", "# fs=250", "Abtastrate;250,0", "Sample interval: 4 ms"]
)
def test_the_rate_comes_from_the_preamble(load, preamble):
    assert load("\n".join([preamble, "ECG", *map(str, SIGNALS[0])])).fs == FS


def test_the_rate_is_never_guessed_nor_contradicted(load):
    with pytest.raises(ValueError, match="--fs"):
        load("\n".join(f"{n},{value}" for n, value in enumerate(SIGNALS[0])))
    with pytest.raises(ValueError, match="250 Hz, but fs=360"):
        load("time,ecg\n" + "\n".join(f"{n / FS},{v}" for n, v in enumerate(SIGNALS[0])), 360)


def test_a_jump_in_time_is_a_gap(load):
    rows = [f"{n / FS},{value}" for n, value in enumerate(SIGNALS[0]) if not 100 <= n < 130]
    expected = SIGNALS[0].copy()
    expected[100:130] = np.nan
    np.testing.assert_array_equal(load("\n".join(["time,ecg", *rows])).signals[0], expected)


def test_an_ambiguous_comma_names_the_option_that_settles_it(load):
    text = "\n".join(f"{n % 7},{500 + n % 5}" for n in range(60))
    with pytest.raises(ValueError, match="--decimal"):
        load(text, FS)
    assert load(text, FS, decimal=",").signals[0, 1] == 1.501
    assert load(text, FS, delimiter=",").signals[:, 1].tolist() == [1, 501]


@pytest.mark.parametrize(("row", "fault"), [("0.1,oops", "line 42"), ("1,2,3", "line 42 has 3")])
def test_a_bad_row_is_named(load, row, fault):
    rows = [f"{a},{b}" for a, b in SIGNALS.T]
    with pytest.raises(ValueError, match=fault):
        load("\n".join(["I,II", *rows[:40], row, *rows[40:]]), FS)


@pytest.mark.parametrize("row", [0, 40])
def test_a_spreadsheets_error_is_a_gap_and_never_a_lost_row(load, row):
    cells, expected = list(map(str, SIGNALS[0])), SIGNALS[:1].copy()
    cells[row], expected[0, row] = "#DIV/0!", np.nan
    np.testing.assert_array_equal(load("\n".join(["ECG", *cells]), FS).signals, expected)


def test_a_bad_first_row_is_not_taken_for_a_header(load):
    rows = [f"{n},{a},{b}" for n, (a, b) in enumerate(SIGNALS.T)]
    with pytest.raises(ValueError, match="line 2"):
        load("\n".join(["sample,I,II", "0,about 1,2", *rows[1:]]), FS)


@pytest.mark.parametrize("above", ["ECG\n-", 'Resting report\n""', "sep=,", "# Source: a belt"])
def test_what_stands_above_the_samples_is_no_sample(load, above):
    recording = load("\n".join([above, *map(str, SIGNALS[0]), ",", ""]), FS)
    np.testing.assert_array_equal(recording.signals, SIGNALS[:1])


@pytest.mark.parametrize(("mark", "thousands"), [".,", ",."])
def test_the_first_rows_settle_the_decimal_mark_for_those_far_below(load, mark, thousands):
    text = "II (mV);V5 (mV)\n" + f"0{mark}25;7\n" * 100_000 + f"1{thousands}500;7\n"
    assert load(text, FS).signals[0, [0, -1]].tolist() == [0.25, 1500]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("row", [200, 90_000])
def test_a_round_thousand_among_counts_is_not_taken_for_one(load, mark, row):
    rows = [f"0{mark}25;998"] * 100_000
    rows[row] = f"0{mark}25;1{mark}000"
    with pytest.raises(ValueError, match=f"line {row + 2} .*--decimal"):
        load("\n".join(["II (mV);V5 (uV)", *rows, ""]), FS)


def test_decimal_commas_with_a_trailing_comma(load):
    rows = [f"{value:.3f},".replace(".", ",") for value in SIGNALS[0]]
    np.testing.assert_array_equal(load("\n".join(["ECG,", *rows]), FS).signals, SIGNALS[:1])


def test_a_unit_in_full_width_brackets_is_a_unit(load):
    recording = load("\n".join(["II （uV）", *map(str, SIGNALS[0])]), FS)
    assert (recording.leads, recording.units) == (["II"], ["uV"])


@settings(max_examples=60)
@given(saved_tables(), st.integers(200, 900))
def test_blocks_of_any_size_read_the_same(load, table, size):
    content, fs, _, expected = table
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (("lines._BLOCK", size), ("read.HEAD", 80)):
            patch.setattr(f"skecg.io._text.{name}", value)
        np.testing.assert_array_equal(load(content, fs).signals, expected)


@pytest.mark.parametrize(("size", "delay"), [(1, 0.01), (8, 0.025), (73, 0.1)])
@pytest.mark.parametrize("n_lost", [0, 2])
def test_packets_stamped_on_arrival_make_a_gap_only_if_some_are_lost(load, size, delay, n_lost):
    packets, lost = np.arange(7300) // size, n_lost * (3 if size == 1 else 1)
    delays = np.random.default_rng(0).exponential(delay, packets[-1] + 1)
    stamps = np.maximum.accumulate(np.arange(len(delays)) * size / 130 + delays)[packets]
    is_kept = (packets < 50) | (packets >= 50 + lost)
    rows = [f"{1.7e12 + 1000 * t:.0f},{n % 50}" for n, t in enumerate(stamps) if is_kept[n]]
    recording = load("\n".join(["timestamp,ecg (uV)", *rows]))
    assert recording.fs == pytest.approx(130, rel=0.005)
    assert np.isnan(recording.signals).sum() == lost * size
    assert recording.signals.shape == (1, 7300)


@pytest.mark.parametrize("fs", [200, 250])
def test_fs_settles_a_stated_rate_that_the_stamps_contradict(load, fs):
    text = "# rate: 200 Hz\ntime,ecg\n" + "\n".join(
        f"{n / FS},{v}" for n, v in enumerate(SIGNALS[0])
    )
    with pytest.raises(ValueError, match="which is right with --fs"):
        load(text)
    assert load(text, fs).fs == fs


@pytest.mark.parametrize(
    ("heading", "name", "unit", "encoding"),
    [
        ("ECG1 (chest)", "ECG1 (chest)", "", "utf-8"),
        ("II (Einthoven)", "II (Einthoven)", "", "utf-8"),
        ("ECG (LA) [mV]", "ECG (LA)", "mV", "utf-8"),
        ("ECG (mVolt)", "ECG", "mVolt", "utf-8"),
        ("心電図 (μV)", "心電図", "μV", "shift_jis"),
        ("ЭКГ (мкВ)", "ЭКГ", "мкВ", "cp1251"),
        ('"II\n(mV)"', "II", "mV", "utf-8"),
    ],
)
def test_only_a_unit_is_taken_for_one(load, heading, name, unit, encoding):
    rows = "".join(f"{n},{value},1\n" for n, value in enumerate(SIGNALS[0]))
    recording = load(f"sample,{heading},Resp (Ohm)\n{rows}".encode(encoding), FS)
    assert (recording.leads, recording.units) == ([name], [unit])


def test_units_in_cells_and_line_breaks_in_notes(load):
    notes = {30: '"felt\ndizzy"'}
    rows = [f"{n / FS:.3f} s,{v} mV,{notes.get(n, '')}" for n, v in enumerate(SIGNALS[0])]
    recording = load("\n".join(["time,ecg,note", *rows]))
    np.testing.assert_array_equal(recording.signals, SIGNALS[:1])
    assert (recording.fs, recording.units) == (FS, ["mV"])
    assert [event[:2] for event in recording.annotations] == [(0.12, "felt dizzy")]


@pytest.mark.parametrize("spelling", ["({})", "{}-"])
def test_a_spreadsheets_negative_numbers(load, spelling):
    cells = [spelling.format(-value) if value < 0 else str(value) for value in SIGNALS[0]]
    rows = [f"{n / FS},{cell}" for n, cell in enumerate(cells)]
    np.testing.assert_array_equal(load("\n".join(["time,II", *rows])).signals, SIGNALS[:1])


def test_an_unlisted_unit_does_not_turn_the_units_into_names(load):
    rows = [f"{n / FS},{value},{n % 7}" for n, value in enumerate(SIGNALS[0])]
    channels = load("\n".join(["time,II,height", "s,-,m", *rows])).channels
    assert [(c.name, c.unit) for c in channels] == [("II", ""), ("height", "m")]


def test_words_below_the_table_are_a_footer_and_within_it_an_error(load):
    rows = ["I,II", *(f"{a},{b}" for a, b in SIGNALS.T)]
    recording = load("\n".join([*rows, "", "End of export", "Total,300"]), FS)
    np.testing.assert_array_equal(recording.signals, SIGNALS)
    assert recording.notes == ["2 line(s) of words below the table were left out"]
    with pytest.raises(ValueError, match="line 101 has 'Page 2'"):
        load("\n".join([*rows[:100], "Page 2", *rows[100:]]), FS)


def test_a_late_note_shows_the_encoding(load, monkeypatch):
    monkeypatch.setattr("skecg.io._text.lines._BLOCK", 500)
    rows = [f"{n / FS},{v},{'Übelkeit' * (n == 250)}" for n, v in enumerate(SIGNALS[0])]
    recording = load("\n".join(["time,II,note", *rows]).encode("cp1252"))
    assert [event[:2] for event in recording.annotations] == [(1.0, "Übelkeit")]


@pytest.mark.parametrize("first", ["about 0.000,0.5", "0.000,about 0.5"])
def test_a_word_in_the_first_row_under_the_header_is_reported(tmp_path, first):
    rows = "".join(f"{n / 250},{np.sin(n):.3f}\n" for n in range(1, 500))
    (tmp_path / "a.csv").write_text(f"time (s),II (mV)\n{first}\n{rows}")
    with pytest.raises(ValueError, match="line 2 has 'about"):
        read(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text(f"Device,ECG\nBed 12,3\n{rows}")  # settings, and no row
    assert read(tmp_path / "a.csv", 250, leads="1").signals.shape == (1, 499)
