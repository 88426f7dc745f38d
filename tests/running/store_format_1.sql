-- A store as format 1 wrote it. Every later release must open it, so never regenerate this file.
BEGIN TRANSACTION;
CREATE TABLE current_solvers (dataset TEXT, label TEXT, method TEXT, PRIMARY KEY (dataset, label));
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3]','exact','837ee2a96dbb721ccb95410a9e9a631e');
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3]','sgpa','fa97a4566d7d76e566a9eab60a4a53e9');
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3]','winner-takes-all','eeced447f3d242e5a59fd28b4787ab34');
CREATE TABLE instances (
    key TEXT PRIMARY KEY, dataset TEXT, version TEXT, seed INTEGER, name TEXT, generator TEXT, parameters TEXT,
    current INTEGER, reference TEXT,
    digest TEXT, users INTEGER, carriers INTEGER, blocks INTEGER, cost_offset REAL
);
INSERT INTO "instances" VALUES('6d164afae729316ed9ca80e84eeb7c69','paper[users=4,carriers=5,blocks=3,system_cap=3]','a6ccd6e13a4b47a85814e192b1e5d573',0,'','paper','{"users": 4, "carriers": 5, "blocks": 3, "user_cap": 2, "system_cap": 3, "weights": "simplex", "snr_low_db": -10.0, "snr_high_db": 20.0, "rate": "shannon"}',1,'837ee2a96dbb721ccb95410a9e9a631e','956cf4662276f9e90b8302a469f715590c7385d6c788b500e5c9d3bf25847fff',4,5,3,NULL);
CREATE TABLE methods (
    key TEXT PRIMARY KEY, label TEXT, name TEXT, parameters TEXT, time_limit REAL, memory_limit INTEGER
);
INSERT INTO "methods" VALUES('837ee2a96dbb721ccb95410a9e9a631e','exact','exact','{}',60.0,NULL);
INSERT INTO "methods" VALUES('fa97a4566d7d76e566a9eab60a4a53e9','sgpa','sgpa','{"iterations": 20, "tolerance": 0.0, "rounding": "repair", "start": "paper", "engine": "numba", "trace": false, "diagnose": false}',60.0,NULL);
INSERT INTO "methods" VALUES('eeced447f3d242e5a59fd28b4787ab34','winner-takes-all','winner-takes-all','{}',60.0,NULL);
CREATE TABLE runs (
    instance TEXT, method TEXT, is_reference INTEGER, session INTEGER,
    status TEXT, message TEXT, value REAL, bound REAL, seconds REAL, cpu_seconds REAL, peak_memory INTEGER,
    repeats INTEGER, users_served INTEGER, fairness REAL, cpu TEXT, transient INTEGER,
    progress TEXT, details TEXT, owner BLOB,
    PRIMARY KEY (instance, method, is_reference)
);
INSERT INTO "runs" VALUES('6d164afae729316ed9ca80e84eeb7c69','837ee2a96dbb721ccb95410a9e9a631e',1,1,'optimal','',4.45539188392403318061e+00,4.45539188392403318061e+00,1.14830399979837238788e-03,1.57098399999999749354e-03,8192,1,3,6.30052862772041644134e-01,'AMD EPYC',0,'[[0.0007725530003881431, 4.455391883924033, null]]','{"nodes": 1, "lps": 0}',X'7801636260606004622620FE8F04407C184612FE0F14860300DB5617F4');
INSERT INTO "runs" VALUES('6d164afae729316ed9ca80e84eeb7c69','837ee2a96dbb721ccb95410a9e9a631e',0,1,'optimal','',4.45539188392403318061e+00,4.45539188392403318061e+00,5.06441000197810353711e-04,7.01137000000073840055e-04,4096,5,3,6.30052862772041644134e-01,'AMD EPYC',0,'[[0.00031909600056678755, 4.455391883924033, null]]','{"nodes": 1, "lps": 0}',X'7801636260606004622620FE8F04407C184612FE0F14860300DB5617F4');
INSERT INTO "runs" VALUES('6d164afae729316ed9ca80e84eeb7c69','fa97a4566d7d76e566a9eab60a4a53e9',0,1,'feasible','',4.45539188392403318061e+00,NULL,8.3213999914733e-05,1.74700500000124492316e-04,0,5,3,6.30052862772041644134e-01,'AMD EPYC',0,NULL,'{"iterations": 20}',X'7801636260606004622620FE8F04407C184612FE0F14860300DB5617F4');
INSERT INTO "runs" VALUES('6d164afae729316ed9ca80e84eeb7c69','eeced447f3d242e5a59fd28b4787ab34',0,1,'skipped','a cap binds (system cap broken: 5 carriers [0, 1, 2, 3, 4] are in use, above the cap of 3)',NULL,NULL,2.38014999922597780823e-04,3.33067000000131230308e-04,65536,1,NULL,NULL,'AMD EPYC',0,NULL,NULL,NULL);
CREATE TABLE sessions (id INTEGER PRIMARY KEY, started TEXT, command TEXT, provenance TEXT);
INSERT INTO "sessions" VALUES(1,'2026-12-21T06:39:38+00:00','massca run --out f1 --dataset ''paper[users=4,carriers=5,blocks=3,system_cap=3]'' --solver exact --solver sgpa --solver winner-takes-all --seeds 1','{"versions":{"python":"3.11.7","benchopt-massca":"0.1.0","numpy":"2.4.6","numba":"0.68.1","scipy":"1.17.1","pandas":"3.1.2","highspy":"1.16.1","cvxpy":"1.9.4","ecos":"2.0.14","pulp":"3.3.2"},"commit":null,"working_folder_commit":null,"cpu":"AMD EPYC","platform":"Linux"}');
CREATE INDEX instances_by_dataset ON instances (dataset);
COMMIT;
PRAGMA application_id = 1297302337;
PRAGMA user_version = 1;
