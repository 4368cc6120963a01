"""Parquet and AnnData: their types, their order and their index."""

import io

import numpy as np
import pytest

from selection import read_table
from selection.tables import TableError
from selection.tables.loading import opened
from selection.tables.options import Options
from selection.tables.orientation import orient_table

pd = pytest.importorskip("pandas")
pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

X = [0.5, 2.5, 1.5, 4.5, 3.5, 6.5]
NUMBERED = pd.DataFrame({"x": X, "site": list("uvuvuv")}, pd.RangeIndex(11, 17, name="id"))
LABELS = "id,y\n" + "".join(f"{11 + i},{10 * x}\n" for i, x in enumerate(X))


def saved(table):
    pq.write_table(table, file := io.BytesIO())
    file.seek(0)
    return file


def test_a_range_that_has_outlived_its_rows_gives_no_ids():
    table = pa.Table.from_pandas(NUMBERED).slice(2)
    with pytest.raises(TableError, match="(?s)never by position.*index 'id' is lost"):
        read_table(saved(table), "y", response_file=io.StringIO(LABELS))


def test_partitions_are_one_table_but_not_in_the_order_of_its_range(tmp_path):
    NUMBERED.to_parquet(tmp_path, partition_cols=["site"])
    (tmp_path / "_SUCCESS").touch()
    with pytest.warns(UserWarning, match="index 'id' is lost"):
        table = read_table(tmp_path, "site")
    assert (table.X[:, 0].tolist(), table.y.tolist()) == (X[::2] + X[1::2], list("uuuvvv"))
    assert table.ids is None


def test_parts_with_ranges_of_their_own_keep_them(tmp_path):
    NUMBERED[2:].to_parquet(tmp_path / "a.parquet")
    NUMBERED[:2].to_parquet(tmp_path / "b.parquet")
    table = read_table(tmp_path, "y", response_file=io.StringIO(LABELS))
    assert len(table) == 6 and table.y.tolist() == (10 * table.X[:, 0]).tolist()


def test_a_folder_that_is_not_one_table(tmp_path):
    with pytest.raises(TableError, match="no Parquet file in it"):
        read_table(tmp_path)
    NUMBERED.to_parquet(tmp_path / "a.parquet")
    NUMBERED.assign(z=1).to_parquet(tmp_path / "b.parquet")
    with pytest.raises(TableError, match="only one of them has z"):
        read_table(tmp_path)
    (tmp_path / "c.csv").write_text(LABELS)
    with pytest.raises(TableError, match="c.csv in it is not Parquet"):
        read_table(tmp_path)


def test_a_join_uses_every_level_of_the_index():
    index = pd.MultiIndex.from_product([["east", "west"], [1, 2, 3]], names=["site", "id"])
    labels = io.StringIO("site,id,y\nwest,3,7\nwest,1,5\nwest,2,6\n")
    table = read_table(
        io.BytesIO(pd.DataFrame({"x": X}, index).to_parquet()), "y", response_file=labels
    )
    assert (table.X[:, 0].tolist(), table.y.tolist()) == (X[3:], [5, 6, 7])


def test_arrows_types():
    written = ["NA", *map(str, X[1:])]
    columns = {
        "ward": pa.array([4, 5, 6] * 2).dictionary_encode(),
        "allele": pa.array(["Bb", "bb", "wt"] * 2).dictionary_encode(),
        "text": pa.array(written),
        "bytes": pa.array(map(str.encode, written)),
        "y": pa.array([b"well", b"ill"] * 3),
    }
    if int(pa.__version__.partition(".")[0]) >= 21:  # Older ones cannot write this type.
        columns["view"] = pa.array(written, pa.string_view())
    table = read_table(saved(pa.table(columns)), "y", factors=True, missing="drop-rows")
    assert table.levels[:2] == (("4", "5", "6"), ("Bb", "bb", "wt"))
    assert table.X[:, 2:].T.tolist() == [X[1:]] * (len(columns) - 3)
    assert set(table.y.tolist()) == {"well", "ill"}


def h5ad(obs, genes, values):
    anndata, h5py = map(pytest.importorskip, ("anndata", "h5py"))
    obs = obs.set_axis(pd.Index([f"c{i}" for i in range(len(obs))], object))
    data = anndata.AnnData(values, obs, pd.DataFrame(index=pd.Index(genes, object)))
    with h5py.File(file := io.BytesIO(), "w") as store:
        anndata.io.write_elem(store, "/", data)
    file.seek(0)
    return file


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: io.BytesIO(frame.to_parquet(row_group_size=2)),
        lambda frame: h5ad(frame, ["g"], np.array([X]).T),
    ],
    ids=["parquet", "h5ad"],
)
def test_the_declared_order_is_carried(save):
    grades = ["severe", "mild", None, "absent", "mild", "severe"]
    levels = ["absent", "mild", "moderate", "severe"][::-1]
    columns = {
        "grade": pd.Categorical(grades, levels, ordered=True),
        "stage": pd.Categorical([10, 9, 2] * 2, ordered=True),
        "kind": pd.Categorical(grades, levels),
    }
    with opened(save(pd.DataFrame(columns)), None) as (file, _):
        frame = orient_table(file, Options()).frame
    orders = [frame.declared_order(frame.find(name, "")) for name in columns]
    assert orders == [("severe", "mild", "absent"), ("2", "9", "10"), ()]


def test_anndatas_variables_are_genes_unless_they_are_counters():
    counts = np.random.default_rng(0).poisson(9.0, (6, 3))
    table = read_table(h5ad(pd.DataFrame({"y": X}), ["ID", "Mid", "__no_feature"], counts), "y")
    assert table.columns == ("ID", "Mid")


def test_anndatas_old_layout_is_named(tmp_path):
    _, h5py = map(pytest.importorskip, ("anndata", "h5py"))
    with h5py.File(tmp_path / "old.h5ad", "w") as file:
        file["X"] = np.eye(2)
        file["obs"] = file["var"] = np.array([(b"a",), (b"b",)], [("index", "S1")])
    with pytest.raises(TableError, match="old layout.*write_h5ad"):
        read_table(tmp_path / "old.h5ad")
