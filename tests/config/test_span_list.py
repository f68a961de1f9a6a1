import pytest
from pytest import approx

from dtr_stream.base.errors import InputError
from dtr_stream.config.loading import load_config
from dtr_stream.config.span_list import read_spans, with_geometry
from tests.inputs.small_grid import ROOT
from tests.saved import WAYS, save

SAMPLES = sorted((ROOT / "config").glob("*.csv"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "spans.csv"


def towers(start, end, **more):
    keys = ("from_latitude", "from_longitude", "to_latitude", "to_longitude")
    return with_geometry(dict(zip(keys, (*start, *end), strict=True)) | more)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
@pytest.mark.parametrize("way", WAYS)
def test_the_sample_lists_read_the_same_however_they_are_saved(path, sample, way):
    assert read_spans(save(path, WAYS[way](sample.read_text()))) == read_spans(sample)


@pytest.mark.parametrize("way", ["utf-8 with a mark", "utf-16", "windows line ends"])
def test_a_config_and_its_lists_saved_on_windows_give_the_same_spans(tmp_path, way):
    original = ROOT / "config" / "production.toml"
    for path in (original, *SAMPLES):
        save(tmp_path / path.name, WAYS[way](path.read_text(encoding="utf-8")))
    copy = load_config(tmp_path / original.name)
    assert any(line.spans_file for line in copy.lines)
    assert [line.spans for line in copy.lines] == [x.spans for x in load_config(original).lines]


def test_ids_stay_text_and_units_are_converted(path):
    text = "Span,Length (ft),azimuth_deg,max_sag_ft,section\n007,1000,75,,NA\nTotal,1000,,,\n"
    assert read_spans(save(path, text)) == [
        {"id": "007", "length_m": 304.8, "azimuth_deg": 75, "section": "NA"}
    ]


# The lengths of a degree on WGS 84: 110.574 km north and 111.319 km east at the equator, and
# 111.412 km and 55.800 km at 60°.
@pytest.mark.parametrize(
    ("start", "end", "length_m", "azimuth_deg"),
    [
        ((-0.005, 0), (0.005, 0), 1105.74, 0),
        ((0, 0.01), (0, 0), 1113.19, 270),
        ((60.005, 10), (59.995, 10), 1114.12, 180),
        ((-60, 179.995), (-60, -179.995), 558.00, 90),
        ((59.995, 10), (60.005, 10.01), 1246.05, 26.604),
    ],
)
def test_length_and_azimuth_from_towers(start, end, length_m, azimuth_deg):
    span = towers(start, end)
    assert span["length_m"] == approx(length_m, abs=0.02)
    assert span["azimuth_deg"] == approx(azimuth_deg, abs=0.002)
    assert span["latitude"] == approx((start[0] + end[0]) / 2)
    assert abs(span["longitude"]) == approx((abs(start[1]) + abs(end[1])) / 2, abs=0.006)


def test_what_a_span_states_is_kept():
    assert towers((0, 0), (0, 0.01), length_m=1120)["length_m"] == 1120


def test_a_row_per_tower(path):
    text = "tower,latitude,longitude,elevation_m,wind_exposure\n"
    text += "A,0,0,100,0.4\nB,0,0.01,211.32,\nC,0.01,0.01,211.32,0.9\n"
    first, second = read_spans(save(path, text))
    assert (first["id"], first["wind_exposure"], first["elevation_m"]) == ("A-B", 0.4, 155.66)
    assert first["inclination_deg"] == approx(5.711, abs=0.001)  # one in ten
    assert (second["id"], second["azimuth_deg"], "wind_exposure" in second) == ("B-C", 0, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,max_sagg_m\na,5", 'row 1, column "max_sagg_m": .* did you mean "max_sag_m"'),
        ("id,max sag\na,5", 'did you mean "max_sag_m"'),
        ("id,max_sag_m\na,#REF!", 'row 2, column "max_sag_m": "#REF!" is not a number'),
        ("id,length_m\na,1\n,2", "row 3: the id is missing"),
        ("id,length_m\na,320,5", "row 2: there are more cells than headers"),
        ("id;length_m\na;1.250", "row 2, .* may have a decimal mark or a thousands separator"),
        ("name,length_m\na,1", 'there is no column "id"'),
        ("id,length_m", "there are no spans"),
        ("id,from_latitude\na,1", "row 2: to_latitude is missing"),
        ("tower,latitude,longitude\n1,45,14\n2,45,14", "row 2: both towers are at the same place"),
        ("tower,latitude,longitude\n1,45,14\n2,14,45", "row 2: the towers are .* km apart"),
        ("tower,latitude,longitude\n1,45,14\n2,45,", "row 3: longitude is missing"),
        ("tower,latitude,longitude\n1,5016000,14\n2,45,14", "row 2: .* from -90 to 90"),
    ],
)
def test_mistakes_are_named(path, text, message):
    with pytest.raises(InputError, match=f"spans.csv: .*{message}"):
        read_spans(save(path, text))


def test_columns_that_are_not_used_are_told(path, caplog):
    read_spans(save(path, "id,length_m,Owner\na,300,north\n"))
    assert 'columns not used: "Owner"' in caplog.text


TOWERS = ["1,48,10", "2,47.999,10.004", "3,47.998,10.008", "4,47.997,10.012", "10,47.996,10.016"]


def listed(path, order, header="tower,latitude,longitude", **options):
    notes = []
    text = "\n".join([header, *(TOWERS[n] for n in order)])
    return read_spans(save(path, text), notes=notes, **options), " ".join(notes)


@pytest.mark.parametrize(
    "name", ["tower_id", "Tower No.", "Structure Number", "Mast", "id", "Name"]
)
def test_common_names_for_a_towers_id(path, name):
    assert listed(path, range(5), f"{name},Lat,Long")[0] == listed(path, range(5))[0]


@pytest.mark.parametrize("order", [(0, 1, 3, 2, 4), (0, 4, 1, 2, 3), (1, 0, 2, 3, 4)])
def test_towers_out_of_order_are_put_in_the_order_of_their_numbers(path, order):
    spans, notes = listed(path, order)
    assert spans == listed(path, range(5))[0]
    assert "doubles back" in notes


def test_a_list_may_count_down(path):
    assert listed(path, (4, 3, 1, 2, 0))[0] == listed(path, (4, 3, 2, 1, 0))[0]


def test_a_route_that_doubles_back_in_any_order_is_told(path, caplog):
    read_spans(save(path, "tower,latitude,longitude\n1,0,0\n2,0,0.006\n3,0,0.003\n4,0,0.009"))
    assert 'doubles back at tower "2" in row 3; unless it really does' in caplog.text


def test_names_become_ids_and_bearings_may_be_negative(path, caplog):
    spans = read_spans(save(path, "id,azimuth_deg,section\nMill Lane 12 - 13,-70,A / B"))
    assert spans == [{"id": "Mill_Lane_12-13", "azimuth_deg": 290, "section": "A_B"}]
    assert '"Mill Lane 12 - 13" is "Mill_Lane_12-13"' in caplog.text


def test_a_mapping_names_columns_and_their_units(path):
    mapping = {"id": "Feld", "length_ft": "Ahead", "max_sag_m": "Limit", "azimuth_deg": "Azimuth"}
    save(path, "Feld,Ahead,Limit (ft),Azimuth,id\na,1000,10,75,7")
    assert read_spans(path, mapping) == [
        {"id": "a", "length_m": 304.8, "max_sag_m": 3.048, "azimuth_deg": 75}
    ]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"lenght_m": "Ahead"}, 'spans_columns.lenght_m: .* did you mean "length_m"'),
        ({"length_m": "Ahed"}, 'there is no column "Ahed"; did you mean "Ahead \\(m\\)"'),
        ({"length_ft": "Ahead"}, "says it is in m"),
    ],
)
def test_mistakes_in_a_mapping_are_named(path, mapping, message):
    with pytest.raises(InputError, match=message):
        read_spans(save(path, "id,Ahead (m)\na,300"), mapping)


def test_lists_read_in_a_row_each_keep_their_own_units_and_notes(tmp_path):
    lengths, notes = [], []
    for n, unit in enumerate(["m", "m", "ft"]):
        path = tmp_path / f"{n}.csv"
        path.write_text(f"id,lat,lon,azimuth_deg,length ({unit}),owner\na,45,14,0,1000,us\n")
        lengths.append(read_spans(path, notes=notes)[0]["length_m"])
    assert lengths == [1000, 1000, 304.8]
    assert [note.count("columns not used") for note in notes] == [1, 1, 1]
