-- A store as format 1 wrote it. Every later release must open it, so never regenerate this file.
BEGIN TRANSACTION;
CREATE TABLE current_solvers (dataset TEXT, label TEXT, method TEXT, PRIMARY KEY (dataset, label));
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3]','exact','d149e4c570e21ac20e427e36bb6a1652');
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3]','sgpa','40c2f9e8ec22b88a0b1385eca0e9c220');
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3]','winner-takes-all','891deed1dabb93f9da41bc381bba6a7f');
CREATE TABLE imports (dataset TEXT, method TEXT, path TEXT, digest TEXT, PRIMARY KEY (dataset, method, path, digest));
CREATE TABLE instances (
    key TEXT PRIMARY KEY, dataset TEXT, version TEXT, seed INTEGER, name TEXT, generator TEXT, parameters TEXT,
    current INTEGER, reference TEXT,
    digest TEXT, users INTEGER, carriers INTEGER, blocks INTEGER, cost_offset REAL
);
INSERT INTO "instances" VALUES('71799ea519f8b82c90f31b6bf9c44c6d','paper[users=4,carriers=5,blocks=3,system_cap=3]','9e2e0abf5dc68a0d1d22478b979e8e2c',0,'','paper','{"users": 4, "carriers": 5, "blocks": 3, "user_cap": 2, "system_cap": 3, "weights": "simplex", "snr_low_db": -10.0, "snr_high_db": 20.0, "rate": "shannon"}',1,'d149e4c570e21ac20e427e36bb6a1652','956cf4662276f9e90b8302a469f715590c7385d6c788b500e5c9d3bf25847fff',4,5,3,NULL);
CREATE TABLE methods (
    key TEXT PRIMARY KEY, code TEXT, label TEXT, name TEXT, parameters TEXT, time_limit REAL, memory_limit INTEGER
);
INSERT INTO "methods" VALUES('d149e4c570e21ac20e427e36bb6a1652','2b365e785c4a8ab6e540ec3eba4a97c0','exact','exact','{}',60.0,NULL);
INSERT INTO "methods" VALUES('40c2f9e8ec22b88a0b1385eca0e9c220','a14631ddbfbbd15adf94acc4f9ee7dfa','sgpa','sgpa','{"iterations": 20, "tolerance": 0.0, "rounding": "repair", "start": "paper", "engine": "numba", "trace": false, "diagnose": false}',60.0,NULL);
INSERT INTO "methods" VALUES('891deed1dabb93f9da41bc381bba6a7f','e1317d10c207e0116eea332e098b9fba','winner-takes-all','winner-takes-all','{}',60.0,NULL);
CREATE TABLE runs (
    instance TEXT, method TEXT, is_reference INTEGER, session INTEGER,
    status TEXT, message TEXT, value REAL, bound REAL, seconds REAL, cpu_seconds REAL, peak_memory INTEGER,
    repeats INTEGER, users_served INTEGER, fairness REAL, cpu TEXT, transient INTEGER,
    progress TEXT, details TEXT, owner BLOB,
    PRIMARY KEY (instance, method, is_reference)
);
INSERT INTO "runs" VALUES('71799ea519f8b82c90f31b6bf9c44c6d','d149e4c570e21ac20e427e36bb6a1652',1,1,'optimal','',4.45539188392403318061e+00,4.45539188392403318061e+00,1.15070699939678888767e-03,1.5902030000001232679e-03,4096,1,3,6.30052862772041644134e-01,'AMD EPYC',0,'[[0.0007909199994173832, 4.455391883924033, null]]','{"nodes": 1, "lps": 0}',X'7801636260606004622620FE8F04407C184612FE0F14860300DB5617F4');
INSERT INTO "runs" VALUES('71799ea519f8b82c90f31b6bf9c44c6d','d149e4c570e21ac20e427e36bb6a1652',0,1,'optimal','',4.45539188392403318061e+00,4.45539188392403318061e+00,4.83396499930677236989e-04,7.07019999999891624042e-04,4096,5,3,6.30052862772041644134e-01,'AMD EPYC',0,'[[0.00028197099982207874, 4.455391883924033, null]]','{"nodes": 1, "lps": 0}',X'7801636260606004622620FE8F04407C184612FE0F14860300DB5617F4');
INSERT INTO "runs" VALUES('71799ea519f8b82c90f31b6bf9c44c6d','40c2f9e8ec22b88a0b1385eca0e9c220',0,1,'feasible','',4.45539188392403318061e+00,NULL,1.25873000342835439369e-04,3.03378000000131820002e-04,0,5,3,6.30052862772041644134e-01,'AMD EPYC',0,NULL,'{"iterations": 20}',X'7801636260606004622620FE8F04407C184612FE0F14860300DB5617F4');
INSERT INTO "runs" VALUES('71799ea519f8b82c90f31b6bf9c44c6d','891deed1dabb93f9da41bc381bba6a7f',0,1,'skipped','a cap binds (system cap broken: 5 carriers [0, 1, 2, 3, 4] are in use, above the cap of 3)',NULL,NULL,3.25165000504057388752e-04,4.59084999999692655592e-04,65536,1,NULL,NULL,'AMD EPYC',0,NULL,NULL,NULL);
CREATE TABLE sessions (id INTEGER PRIMARY KEY, started TEXT, command TEXT, provenance TEXT);
INSERT INTO "sessions" VALUES(1,'2026-12-21T07:02:14+00:00','massca run --out f1 --dataset ''paper[users=4,carriers=5,blocks=3,system_cap=3]'' --solver exact --solver sgpa --solver winner-takes-all --seeds 1','{"versions":{"python":"3.11.7","benchopt-massca":"0.1.0","numpy":"2.4.6","numba":"0.68.1","scipy":"1.17.1","pandas":"3.1.2","highspy":"1.16.1","cvxpy":"1.9.4","ecos":"2.0.14","pulp":"3.3.2"},"commit":null,"working_folder_commit":null,"cpu":"AMD EPYC","platform":"Linux"}');
CREATE INDEX instances_by_dataset ON instances (dataset);
COMMIT;
PRAGMA application_id = 1297302337;
PRAGMA user_version = 1;
