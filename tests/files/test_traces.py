import gzip
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import run, write_solver
from scipy.io import savemat

from benchopt_massca import InputError, load_problem
from benchopt_massca.files import traces
from benchopt_massca.files.dataset import FileDataset

SNR_DB = np.random.default_rng(0).uniform(-5, 25, (5, 2, 3, 4)).round(2)


def shannon(snr_db):
    return np.nan_to_num(np.log2(1 + 10 ** (snr_db / 10))) / snr_db.shape[-1]


def slots(path, **options):
    return [problem.utility for problem in FileDataset(path=path, **options).source()]


def save_trace(name):
    """Returns the options that it needs."""
    if name.endswith((".csv", ".gz", ".parquet", ".xlsx")):
        index = pd.MultiIndex.from_product(map(range, SNR_DB.shape), names=["Time (s)", "ue", "cc", "rb"])
        frame = pd.DataFrame({"sinr_db": SNR_DB.ravel()}, index).sample(frac=1, random_state=0)
        getattr(frame, {"parquet": "to_parquet", "xlsx": "to_excel"}.get(name.split(".")[-1], "to_csv"))(name)
        return {}
    if name.endswith(".h5"):
        with h5py.File(name, "w") as file:
            file["snr_db"] = SNR_DB.transpose(2, 1, 0, 3)
            for axis, label in zip(file["snr_db"].dims, ("carrier", "UE", "time", "PRB"), strict=True):
                axis.label = label
        return {}
    if name.endswith(".npy"):
        np.save(name, SNR_DB.T)
        return {"axes": "block,carrier,user,slot"}
    if name.endswith(".mat"):
        savemat(name, {"snr_db": SNR_DB})
    else:
        (np.savez_compressed if "packed" in name else np.savez)(name, other=[1], snr_db=SNR_DB)
    return {"axes": "time,user,carrier,block"}


@pytest.mark.parametrize(
    "name", ["a.csv", "a.csv.gz", "a.parquet", "a.xlsx", "a.h5", "snr_db.npy", "a.npz", "packed.npz", "a.mat"]
)
def test_every_format_gives_the_same_slots_and_snapshots(name, monkeypatch):
    monkeypatch.setattr(traces, "BATCH_ENTRIES", 50)
    options = save_trace(name)
    np.testing.assert_allclose(slots(name, **options), shannon(SNR_DB), strict=True)
    for snapshot, snr_db in {"first": SNR_DB[0], "last": SNR_DB[4], 3: SNR_DB[3], "mean": SNR_DB.mean(0)}.items():
        np.testing.assert_allclose(load_problem(name, snapshot=snapshot, **options).utility, shannon(snr_db))
    with pytest.raises(InputError, match=r"trace of 5 slots.*--snapshot"):
        load_problem(name, **options)
    with pytest.raises(InputError, match="no slot 5"):
        load_problem(name, snapshot=5, **options)


def test_reports_at_unequal_times_are_held_as_pandas_fills_forward():
    for seed in range(15):
        rng = np.random.default_rng(seed)
        log = pd.DataFrame({"time": rng.integers(0, 25, 60) / 10, "ue": np.arange(60) % 3, "cc": np.arange(60) % 2})
        log = log.drop_duplicates().assign(utility=lambda rows, rng=rng: rng.integers(1, 99, len(rows)))
        log.to_csv("log.csv", index=False)
        by_time = log.pivot(index="time", columns=["ue", "cc"], values="utility").sort_index(axis=1)
        held = by_time.ffill().fillna(0).to_numpy().reshape(-1, 3, 2, 1)
        for slot in rng.permutation(len(held)):
            np.testing.assert_array_equal(FileDataset(path="log.csv").generate(slot).utility, held[slot])
        np.testing.assert_allclose(load_problem("log.csv", snapshot="mean").utility.ravel(), by_time.mean())


def test_a_numbered_slot_stands_alone_and_a_blank_report_ends_a_hold():
    rows = ",ue,cc,utility\n0,1,1,5\n0,2,1,6\n1,2,1,7\n2,1,1,\n"
    for name, expected in (("slot", [[5, 6], [0, 7], [0, 0]]), ("time", [[5, 6], [5, 7], [0, 7]])):
        Path("log.csv").write_text(name + rows)
        assert np.squeeze(slots("log.csv")).tolist() == expected


@pytest.mark.parametrize(
    ("header", "earlier", "later"),
    [
        ("time", "9", "10"),
        ("time_ns", "1700000000000000001", "1700000000000000002"),
        ("t", "9.5 s", "10 s"),
        ("Timestamp", "2019.12.16_09.59.59", "2019.12.16_10.00.00"),
        ("timestamp", "2025-03-01T12:00:00+02:00", "2025-03-01T11:00:00Z"),
        ("time", "9:59:59.5", "10:00:00"),
        ("time", "31/01/2025 10:00", "01/02/2025 09:00"),
        ("time", "1/31/2025 11:00 AM", "1/31/2025 1:00 PM"),
        ("date,time", "2025-01-01,23:59:59", "2025-01-02,00:00:01"),
        ("frame,subF,slot", "0,9,1", "1,0,0"),
    ],
)
def test_slots_are_in_the_order_of_time(header, earlier, later):
    Path("log.csv").write_text(f"{header},ue,cc,utility\n{later},1,1,2\n{earlier},1,1,1\n")
    assert np.ravel(slots("log.csv")).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2025,1,1,1\n02/01/2025,1,1,2\n", "day or the month first"),
        ("1,1,1,1\n,1,1,2\n", "row 3.*no time"),
        ("1,1,1,1\nsoon,1,1,2\n", "not a time"),
        ("1,1,1,1\n1,1,1,2\n", "conflicting duplicates: row 2.*row 3"),
    ],
)
def test_times_that_give_no_order_are_refused(rows, message):
    Path("log.csv").write_text("time,ue,cc,utility\n" + rows)
    with pytest.raises(InputError, match=message):
        load_problem("log.csv", snapshot="last")


def test_times_that_only_date_the_rows_make_no_trace():
    Path("log.csv").write_text("time,ue,cc,utility\n0.1,1,1,3\nlater,1,2,4\n")
    assert load_problem("log.csv").utility.tolist() == [[[3], [4]]]


@pytest.mark.parametrize(
    ("text", "options", "snr"),
    [
        (  # ns-3's LTE module
            "% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\tComponentCarrierId\n"
            "0.2\t1\t1\t2\t1e-13\t9\t0\n0.2\t2\t1\t2\t1e-13\t5\t1\n0.4\t1\t1\t4\t1e-13\t7\t0\n",
            {"quantity": "snr_linear"},
            [[7, 5]],
        ),
        ("% time\tcellId\tIMSI\tRNTI\tsinrLinear\n0.2\t1\t1\t2\t9\n0.3\t1\t2\t1\t3\n0.4\t1\t1\t2\t7\n", {}, [[7], [3]]),
        (  # its mmWave module
            "\ttime\tframe\tsubF\tslot\t1stSym\tsymbol#\tcellId\trnti\tccId\ttbSize\tmcs\trv\tSINR(dB)\tcorrupt\n"
            "DL\t0.1\t1\t0\t0\t1\t3\t1\t1\t0\t90\t4\t0\t0\t0\nDL\t0.2\t2\t0\t0\t1\t3\t1\t1\t0\t80\t5\t0\t10\t0\n",
            {},
            [[10]],
        ),
        (  # srsRAN's UE
            "time;cc;earfcn;pci;rsrp;pl;cfo;pci_neigh;rsrp_neigh;dl_mcs;dl_snr;dl_brate;rf_o;is_attached\n"
            "1000;0;3350;1;-80;80;3;n/a;n/a;9;0;5;0;0\n1000;1;2850;2;-81;81;4;n/a;n/a;8;10;6;0;1\n"
            "2000;0;3350;1;-82;82;5;n/a;n/a;7;20;7;1;1\n#eof\n",
            {"quantity": "snr_db"},
            [[100, 10]],
        ),
        (  # a phone on a drive
            "Timestamp,Longitude,Latitude,Speed,CellID,NetworkMode,RSRP,RSRQ,SNR,CQI,DL_bitrate,State\n"
            "2020.01.01_10.00.00,8.1,51.2,4,2,LTE,-99,-9,-,6,10,I\n2020.01.01_10.00.01,8.2,51.3,5,3,5G,-90,-8,10,7,20,D\n",
            {"quantity": "snr_db"},
            [[10]],
        ),
        ("tti,ue1,ue2\n0,1,2\n1,3,7\n", {"quantity": "snr_linear"}, [[3], [7]]),
        ("time,ue,cc,rssi,noise_dbm\n0,1,1,-80,-100\n1,1,1,-80,-90\n", {}, [[10]]),
    ],
)
def test_logs_as_simulators_and_radios_write_them(text, options, snr):
    Path("log.txt").write_text(text)
    problem = load_problem("log.txt", snapshot="last", **options)
    np.testing.assert_allclose(problem.utility[:, :, 0], np.log2(1 + np.array(snr)), strict=True)


def test_a_run_takes_each_slot_of_each_trace_as_an_instance():
    Path("logs").mkdir()
    Path("logs/a.csv").write_text("tick,ue,cc,utility\n0,1,1,3\n1,1,1,4\n2,1,1,5\n")
    Path("logs/b.csv").write_text("tick,ue,cc,utility\n0,1,1,9\n")
    solver = write_solver("all.py", "return Allocation([[0]])")
    results = run([solver], ["logs"], file_options={"column": ["slot=tick"]})
    assert sorted(results[["dataset", "seed", "value"]].itertuples(index=False, name=None)) == [
        *((("logs/a.csv[column=slot=tick]", slot, 3 + slot)) for slot in range(3)),
        ("logs[column=slot=tick]", 0, 9),
    ]


def test_a_changed_trace_is_read_again():
    for value in (2, 30):
        Path("log.csv").write_text(f"time,ue,cc,utility\n0,1,1,1\n1,1,1,{value}\n")
        assert FileDataset(path="log.csv").generate(1).utility.item() == value


def test_a_long_array_is_streamed(monkeypatch):
    monkeypatch.setattr(traces, "BATCH_ENTRIES", 10_000)
    monkeypatch.setenv("MASSCA_MAX_ENTRIES", "10000")
    np.save("utility.npy", np.ones((400, 10, 10, 25)))
    tracemalloc.start()
    total = sum(p.utility.sum() for p in FileDataset(path="utility.npy", axes="slot,user,carrier,block").source())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 1_000_000
    assert peak < Path("utility.npy").stat().st_size / 5


def test_a_bad_value_in_a_late_slot_is_met_before_the_first_is_given(monkeypatch):
    monkeypatch.setattr(traces, "BATCH_ENTRIES", 1)
    np.save("utility.npy", np.array([1, 1, -3.0]).reshape(3, 1, 1))
    with pytest.raises(InputError, match=r"\[2, 0, 0\].*-3 is negative"):
        FileDataset(path="utility.npy", axes="slot,user,carrier").source()


def test_the_size_limit_holds_for_traces_and_packed_files(monkeypatch):
    with h5py.File("endless.h5", "w") as file:
        file.create_dataset("utility", (10**12, 2, 2), "f8", chunks=(10, 2, 2))
    np.save("utility.npy", np.ones((2, 40, 40)))
    np.savez_compressed("packed.npz", utility=np.ones((500, 2, 2)))
    Path("far.csv").write_text("time,ue,cc,utility\n0,1,1,1\n1,1,5000,1\n")
    Path("long.csv.gz").write_bytes(gzip.compress(b"ue,cc,utility\n" + b"1,1,1\n" * 5000))
    Path("line.csv.gz").write_bytes(gzip.compress(bytes(5_000_000)))
    Path("ragged.csv").write_text("ue," + ",".join(f"cc{n}" for n in range(100)) + "\n" + "1,1\n" * 50)
    pd.DataFrame({"ue": [1] * 5000, "cc": 1, "utility": 1}).to_parquet("long.parquet")
    savemat("struct.mat", {"run": {"utility": np.ones((50, 50))}}, do_compression=True)
    monkeypatch.setenv("MASSCA_MAX_ENTRIES", "1000")
    for name in ("endless.h5", "utility.npy", "packed.npz"):
        with pytest.raises(InputError, match="too large"):
            load_problem(name, axes="slot,user,carrier", snapshot="mean")
    for name in ("far.csv", "long.csv.gz", "line.csv.gz", "ragged.csv", "long.parquet", "struct.mat"):
        with pytest.raises(InputError, match="too large"):
            load_problem(name)
