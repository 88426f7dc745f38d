-- A store as format 2 wrote it. Every later release must open it, so never regenerate this file.
BEGIN TRANSACTION;
CREATE TABLE current_solvers (dataset TEXT, label TEXT, method TEXT, PRIMARY KEY (dataset, label));
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3]','random','4adc5771477613fbd9e4ee92f7edbeeb');
INSERT INTO "current_solvers" VALUES('paper[users=4,carriers=5,blocks=3,system_cap=3], 6 slots, hold 2','random','4adc5771477613fbd9e4ee92f7edbeeb');
CREATE TABLE imports (dataset TEXT, method TEXT, path TEXT, digest TEXT, PRIMARY KEY (dataset, method, path, digest));
CREATE TABLE instances (
    key TEXT PRIMARY KEY, dataset TEXT, version TEXT, seed INTEGER, name TEXT, generator TEXT, parameters TEXT,
    current INTEGER, reference TEXT,
    digest TEXT, users INTEGER, carriers INTEGER, blocks INTEGER, cost_offset REAL, sketch TEXT, episode TEXT
);
INSERT INTO "instances" VALUES('695c7803fff5d8aa0ee836853501be98','paper[users=4,carriers=5,blocks=3,system_cap=3]','ccc2d2eb36ef6ec138cc961adcfc4b23-3de1360c4c692f604d7243071fedf6d7',0,'','paper','{"users": 4, "carriers": 5, "blocks": 3, "user_cap": 2, "system_cap": 3, "weights": "simplex", "snr_low_db": -10.0, "snr_high_db": 20.0, "rate": "shannon"}',1,'df0ce287521244bdd4cbb45e26d58e70','956cf4662276f9e90b8302a469f715590c7385d6c788b500e5c9d3bf25847fff',4,5,3,NULL,'["7eef1c30cd65241c", [5.923056006298463, 1.6136492602696146, -2.789486415264479, 0.801133943642984, -2.0020125907964497], [0.7073612854052591, -0.45664362520403123, -0.8050722741748935, -0.16263012521817977, -0.7161649155806898]]',NULL);
INSERT INTO "instances" VALUES('56479ed50960c9206a796a08555d128e','paper[users=4,carriers=5,blocks=3,system_cap=3], 6 slots, hold 2','ccc2d2eb36ef6ec138cc961adcfc4b23-785ef7f1da8fd1ba1b1ef4c547b112d0',0,'','paper','{"users": 4, "carriers": 5, "blocks": 3, "user_cap": 2, "system_cap": 3, "weights": "simplex", "snr_low_db": -10.0, "snr_high_db": 20.0, "rate": "shannon", "episode.slots": 6, "episode.window": 50, "episode.hold": 2}',1,'df0ce287521244bdd4cbb45e26d58e70','3d4faac511f570257621375fea5639b04e10f7caa398d6e216e6e2660d8e5852',4,5,3,NULL,'["7eef1c30cd65241c (6, 50, 2)", [5.923056006298463, 1.6136492602696146, -2.789486415264479, 0.801133943642984, -2.0020125907964497], [0.7073612854052591, -0.45664362520403123, -0.8050722741748935, -0.16263012521817977, -0.7161649155806898], [46.02498369751103, -28.45540698481547, -69.49628380394309, 10.753139759652829, -50.529642419915746]]','{"slots": 6, "window": 50, "hold": 2}');
CREATE TABLE methods (
    key TEXT PRIMARY KEY, code TEXT, label TEXT, name TEXT, parameters TEXT, time_limit REAL, memory_limit INTEGER,
    episode TEXT
);
INSERT INTO "methods" VALUES('4adc5771477613fbd9e4ee92f7edbeeb','ca1780dbc0d12989fb7594eecd90a356','random','random','{}',60.0,NULL,NULL);
INSERT INTO "methods" VALUES('df0ce287521244bdd4cbb45e26d58e70','1451b48ebc853faf66f98b2bf182fdf3','exact','exact','{"proof": false}',60.0,NULL,NULL);
CREATE TABLE runs (
    instance TEXT, method TEXT, is_reference INTEGER, solver_seed INTEGER DEFAULT 0, replaced INTEGER DEFAULT 0,
    session INTEGER, status TEXT, message TEXT, value REAL, bound REAL, late INTEGER DEFAULT 0, value_in_time REAL,
    seconds REAL, cpu_seconds REAL, peak_memory INTEGER, repeats INTEGER, users_served INTEGER, fairness REAL,
    cpu TEXT, void INTEGER DEFAULT 0, transient INTEGER,
    progress TEXT, details TEXT, owner BLOB, episode TEXT
);
INSERT INTO "runs" VALUES('695c7803fff5d8aa0ee836853501be98','df0ce287521244bdd4cbb45e26d58e70',1,0,1,1,'optimal','',4.45539188392403318061e+00,4.45539188392403318061e+00,0,4.45539188392403318061e+00,1.04997899961745133623e-03,1.09136899999995318211e-03,0,1,3,6.30052862772041644134e-01,'AMD EPYC',0,0,'[[0.0003002760004164884, 4.455391883924033, null]]','{"nodes": 1, "lps": 0}',X'1819636260606004622620FE8F04407C184612FE0F14860300DB5617F4',NULL);
INSERT INTO "runs" VALUES('695c7803fff5d8aa0ee836853501be98','4adc5771477613fbd9e4ee92f7edbeeb',0,0,1,1,'feasible','',2.3076339422064808815e+00,NULL,0,2.3076339422064808815e+00,1.44113999340333975851e-04,1.57293000000002791693e-04,65536,4,3,4.81574321134097205199e-01,'AMD EPYC',0,0,NULL,NULL,X'1819FBFF1F0198191818601821FAFF3F488C112AC704A4611800FAB517FF',NULL);
INSERT INTO "runs" VALUES('695c7803fff5d8aa0ee836853501be98','df0ce287521244bdd4cbb45e26d58e70',1,0,0,2,'optimal','',4.45539188392403318061e+00,4.45539188392403318061e+00,0,4.45539188392403318061e+00,9.20065000173053704202e-04,0.000952252999999903,4096,1,3,6.30052862772041644134e-01,'AMD EPYC',0,0,'[[0.00040050400002655806, 4.455391883924033, null]]','{"nodes": 1, "lps": 0}',X'1819636260606004622620FE8F04407C184612FE0F14860300DB5617F4',NULL);
INSERT INTO "runs" VALUES('695c7803fff5d8aa0ee836853501be98','4adc5771477613fbd9e4ee92f7edbeeb',0,0,0,2,'feasible','',2.3076339422064808815e+00,NULL,0,2.3076339422064808815e+00,1.1051399997086264193e-04,1.20798999999949252526e-04,65536,3,3,4.81574321134097205199e-01,'AMD EPYC',0,0,NULL,NULL,X'1819FBFF1F0198191818601821FAFF3F488C112AC704A4611800FAB517FF',NULL);
INSERT INTO "runs" VALUES('695c7803fff5d8aa0ee836853501be98','4adc5771477613fbd9e4ee92f7edbeeb',0,1,0,2,'feasible','',3.27097323012259177943e+00,NULL,0,3.27097323012259177943e+00,1.19608000204607378691e-04,1.31525999999992926348e-04,0,4,3,7.06060833313689406587e-01,'AMD EPYC',0,0,NULL,NULL,X'18196362606060826266200DC3FF710046A01A1006A903004D0A17FD',NULL);
INSERT INTO "runs" VALUES('56479ed50960c9206a796a08555d128e','df0ce287521244bdd4cbb45e26d58e70',1,0,0,3,'feasible','',3.96717973586356187354e+00,4.01570787721355326738e+00,0,NULL,1.68179844999940542038e-01,0.0,135090176,1,NULL,NULL,'AMD EPYC',0,0,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES('56479ed50960c9206a796a08555d128e','4adc5771477613fbd9e4ee92f7edbeeb',0,0,0,3,'feasible','',2.57299359240574609941e+00,NULL,0,2.57299359240574609941e+00,1.18655999358452390879e-04,1.64003000000042170386e-04,262144,1,4,7.66872637707555093733e-01,'AMD EPYC',0,0,NULL,NULL,NULL,'{"sum_rate": 11.253746071285853, "p5_rate": 1.3910471828145967, "switches_per_slot": 1.0, "p99_seconds": 0.00019637784009319148, "late_decisions": 0, "invalid_decisions": 0, "rates": [2.3729188000422328, 1.2391187433936028, 2.251975006200229, 5.389733521649789]}');
CREATE TABLE sessions (id INTEGER PRIMARY KEY, started TEXT, command TEXT, provenance TEXT);
INSERT INTO "sessions" VALUES(1,'2026-12-21T17:15:16+00:00','massca run --out f2 --dataset ''paper[users=4,carriers=5,blocks=3,system_cap=3]'' --solver random --seeds 1','{"versions": {"python": "3.11.7", "benchopt-massca": "0.2.0", "numpy": "2.4.6", "numba": "0.68.1", "scipy": "1.17.1", "pandas": "3.1.2", "highspy": "1.16.1", "cvxpy": "1.9.4", "ecos": "2.0.14", "clarabel": "0.11.1", "pulp": "3.3.2"}, "commit": "e068ac901945e631ae0167d40daf4b1615a8136f-dirty", "working_folder_commit": null, "cpu": "AMD EPYC", "platform": "Linux-6.18.44-fc-v4990-x86_64-with-glibc2.36"}');
INSERT INTO "sessions" VALUES(2,'2026-12-21T17:15:19+00:00','massca run --out f2 --dataset ''paper[users=4,carriers=5,blocks=3,system_cap=3]'' --solver random --seeds 1 --force --solver-seeds 2','{"versions": {"python": "3.11.7", "benchopt-massca": "0.2.0", "numpy": "2.4.6", "numba": "0.68.1", "scipy": "1.17.1", "pandas": "3.1.2", "highspy": "1.16.1", "cvxpy": "1.9.4", "ecos": "2.0.14", "clarabel": "0.11.1", "pulp": "3.3.2"}, "commit": "e068ac901945e631ae0167d40daf4b1615a8136f-dirty", "working_folder_commit": null, "cpu": "AMD EPYC", "platform": "Linux-6.18.44-fc-v4990-x86_64-with-glibc2.36"}');
INSERT INTO "sessions" VALUES(3,'2026-12-21T17:15:21+00:00','massca run --out f2 --dataset ''paper[users=4,carriers=5,blocks=3,system_cap=3]'' --solver random --seeds 1 --slots 6 --hold 2','{"versions": {"python": "3.11.7", "benchopt-massca": "0.2.0", "numpy": "2.4.6", "numba": "0.68.1", "scipy": "1.17.1", "pandas": "3.1.2", "highspy": "1.16.1", "cvxpy": "1.9.4", "ecos": "2.0.14", "clarabel": "0.11.1", "pulp": "3.3.2"}, "commit": "e068ac901945e631ae0167d40daf4b1615a8136f-dirty", "working_folder_commit": null, "cpu": "AMD EPYC", "platform": "Linux-6.18.44-fc-v4990-x86_64-with-glibc2.36"}');
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT);
CREATE INDEX instances_by_dataset ON instances (dataset);
CREATE INDEX runs_by_task ON runs (instance, method, is_reference, solver_seed);
COMMIT;
PRAGMA application_id = 1297302337;
PRAGMA user_version = 2;
