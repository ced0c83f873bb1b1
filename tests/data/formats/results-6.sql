PRAGMA application_id = 2003530599;
PRAGMA user_version = 6;
BEGIN TRANSACTION;
CREATE TABLE attacks (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- as for pairings
    game TEXT NOT NULL, weights TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT,
    result TEXT     -- null until it is done
, rematch TEXT, faced TEXT, setting TEXT NOT NULL DEFAULT '[null, {}]', swept TEXT NOT NULL DEFAULT '[]');
CREATE TABLE manifests (
    key TEXT PRIMARY KEY,  -- the key of a pairing or an attack
    subject TEXT NOT NULL, -- a hash that all versions of that pairing or attack share
    last_run INTEGER NOT NULL,
    manifest TEXT NOT NULL
);
INSERT INTO "manifests" VALUES('fcae44990201c314a18124231b5879ed','ef547986256194c74f1068b7d771b4fb',1,'{"declared": {"the seed": "c362ccdf4c6abcf8ca42379205b32493", "wksgame''s scoring": "21df5c3a27ff06b79b5ebf38e8c24731", "the rules": "923a817cbf8a11ded991e40fb4277fb0", "cycle": "4123657c73f838337dc71f829ac313b0", "noisy,sigma=2": "ce35aefc379b44cd6edaf6a8b9da5254", "stored.py": "03206874178540df1fe9b2a829f82594"}, "has_optimum": false, "hashes": [["file", "stored.py", "552bf4c8eaab1ef8f1c7e2601b0bcf41"]]}');
INSERT INTO "manifests" VALUES('a2f61c97dfca71819a9a98ec16321ec8','d078030c1474640d6998dce420870d93',2,'{"declared": {"the seed": "c362ccdf4c6abcf8ca42379205b32493", "wksgame''s scoring": "21df5c3a27ff06b79b5ebf38e8c24731", "the rules": "923a817cbf8a11ded991e40fb4277fb0", "cycle": "4123657c73f838337dc71f829ac313b0", "stored.py": "03206874178540df1fe9b2a829f82594"}, "has_optimum": false, "hashes": [["file", "stored.py", "552bf4c8eaab1ef8f1c7e2601b0bcf41"]]}');
CREATE TABLE matches (
    repeat INTEGER NOT NULL, pairing TEXT NOT NULL REFERENCES pairings,
    forfeited_by TEXT, adaptive INTEGER NOT NULL, score_lower REAL, score_upper REAL,
    rounds INTEGER NOT NULL, thinking REAL NOT NULL,
    sequence TEXT,  -- a hash of the requests, where their optimum is known
    result TEXT NOT NULL, has_luck INTEGER NOT NULL DEFAULT 1,
    PRIMARY KEY (repeat, pairing)
);
INSERT INTO "matches" VALUES(1,'fcae44990201c314a18124231b5879ed',NULL,0,NULL,NULL,40,0.002451,'197757d6b8e27e13db4ed62d549d76b6','{"game": "wks", "agents": {"adversary": "cycle", "predictor": "noisy,sigma=2", "wks": "stored.py"}, "weights": [1, 2], "points": 3, "rounds": 40, "seed": "7957de5ee17672d66e9788c3adf226a7", "adaptive": false, "fault": null, "cost": 40, "moves": [40, 0], "pattern_cost": null, "pattern_moves": null, "digest": "dca687500717cb68f49d1dbd43cbea08", "optimum": null, "time": {"adversary": {"startup": 0.001259, "thinking": 3.3e-05}, "predictor": {"startup": 0.000521, "thinking": 0.000323}, "wks": {"startup": 0.009767, "thinking": 0.002451}}, "statistics": {}, "trace": null, "status": "finished", "ratio": null, "factors": {"spc": null, "rsp": null}, "misses": 40, "miss_ratio": 1.0, "views": {"wks": {"lookahead": 1}}, "predictions": {"error": 1.1669918265754284, "uses_future": true, "digest": "c6845f36d0e585f56695d58c91630cb8"}, "repeat": 1, "command": "wksgame play --adversary cycle --predictor noisy,sigma=2 --wks /contest/stored.py --weights 1,2 --rounds 40 --seed 7957de5ee17672d66e9788c3adf226a7 --view wks,lookahead=1"}',1);
INSERT INTO "matches" VALUES(1,'a2f61c97dfca71819a9a98ec16321ec8',NULL,0,NULL,NULL,40,0.003701,NULL,'{"game": "wks", "agents": {"adversary": "cycle", "wks": "stored.py"}, "weights": [1, 2], "points": 3, "rounds": 40, "seed": "7957de5ee17672d66e9788c3adf226a7", "adaptive": false, "fault": null, "cost": 40, "moves": [40, 0], "pattern_cost": null, "pattern_moves": null, "digest": "dca687500717cb68f49d1dbd43cbea08", "optimum": null, "time": {"adversary": {"startup": 0.001417, "thinking": 6.6e-05}, "wks": {"startup": 0.009837, "thinking": 0.003701}}, "statistics": {}, "trace": null, "status": "finished", "ratio": null, "factors": {"spc": null, "rsp": null}, "misses": 40, "miss_ratio": 1.0, "views": {}, "predictions": null, "repeat": 1, "command": "wksgame play --adversary cycle --wks /contest/stored.py --weights 1,2 --rounds 40 --seed 7957de5ee17672d66e9788c3adf226a7"}',0);
CREATE TABLE pairings (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- its position in the current scenario; null if it isn't part of that scenario
    game TEXT NOT NULL, weights TEXT NOT NULL, adversary TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT    -- the reason why it can't play
, setting TEXT NOT NULL DEFAULT '[null, {}]', swept TEXT NOT NULL DEFAULT '[]', uses_future INTEGER NOT NULL DEFAULT 0);
INSERT INTO "pairings" VALUES('fcae44990201c314a18124231b5879ed',NULL,'wks','1,2','cycle','stored.py',NULL,'["noisy,sigma=2", {"wks": {"lookahead": 1}}]','[["sigma", 2, "setting", "view wks,lookahead=1 and predictor noisy"], ["lookahead", 1, "setting", "predictor noisy,sigma=2"]]',1);
INSERT INTO "pairings" VALUES('a2f61c97dfca71819a9a98ec16321ec8',0,'wks','1,2','cycle','stored.py',NULL,'[null, {}]','[]',0);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "settings" VALUES('scenario','"scenario"');
INSERT INTO "settings" VALUES('repeats','1');
INSERT INTO "settings" VALUES('rank by','"cost"');
INSERT INTO "settings" VALUES('time limits','{"move": null, "bank": null, "increment": 0.0, "startup": 20.0}');
INSERT INTO "settings" VALUES('hidden','["/contest/out"]');
INSERT INTO "settings" VALUES('rivals','[]');
INSERT INTO "settings" VALUES('stop margin','null');
INSERT INTO "settings" VALUES('stopped after','null');
INSERT INTO "settings" VALUES('has rematches','true');
INSERT INTO "settings" VALUES('seed','"9f2c41d07b6e85a3c1d94e07f5b28a63"');
INSERT INTO "settings" VALUES('titles','[]');
INSERT INTO "settings" VALUES('entered adversaries','[]');
INSERT INTO "settings" VALUES('not entered','[]');
CREATE INDEX manifests_by_subject ON manifests (subject);
CREATE INDEX matches_by_pairing ON matches (pairing);
COMMIT;
