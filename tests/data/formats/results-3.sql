PRAGMA application_id = 2003530599;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE attacks (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- as for pairings
    game TEXT NOT NULL, weights TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT,
    result TEXT     -- null until it is done
);
CREATE TABLE manifests (
    key TEXT PRIMARY KEY,  -- of a pairing or an attack
    subject TEXT NOT NULL, -- the same for each version of it
    last_run INTEGER NOT NULL,
    manifest TEXT NOT NULL
);
INSERT INTO "manifests" VALUES('4ff9179143124e406a1200cc6908ab6d','21e02fe356ebf7c43699b9e4f1cf7635',1,'{"given the seed": "1470c89360581008c35309fd8dbb40e9", "given wksgame''s scoring": "a29cc3eacb5f58fc8750345a7dea1114", "given the rules": "670184a8d6dc6c00f2c480993bd0b102", "given zipf": "34ac1b95ec45cdee7bd80f593294e72e", "given lru": "55f4fdd8d820401089dabaffdd0c3b04"}');
INSERT INTO "manifests" VALUES('25651d9272f35278c556711f4cfed70c','1e3a8a9b60fd69af2029d025d0ea9973',1,'{"given the seed": "1470c89360581008c35309fd8dbb40e9", "given wksgame''s scoring": "a29cc3eacb5f58fc8750345a7dea1114", "given the rules": "670184a8d6dc6c00f2c480993bd0b102", "given zipf": "34ac1b95ec45cdee7bd80f593294e72e", "given cheapest": "40833e636f41e6652708c71ec2402232"}');
CREATE TABLE matches (
    repeat INTEGER NOT NULL, pairing TEXT NOT NULL REFERENCES pairings,
    forfeited_by TEXT, adaptive INTEGER NOT NULL, score_lower REAL, score_upper REAL,
    rounds INTEGER NOT NULL, thinking REAL NOT NULL,
    sequence TEXT,  -- a hash of the requests, where their optimum is known
    result TEXT NOT NULL, has_luck INTEGER NOT NULL DEFAULT 1,
    PRIMARY KEY (repeat, pairing)
);
INSERT INTO "matches" VALUES(2,'4ff9179143124e406a1200cc6908ab6d',NULL,0,1.96,1.96,30,5.5e-05,'88b27536670d340fa423b7f3e7987304','{"game": "wks", "agents": {"adversary": "zipf", "wks": "lru"}, "weights": [1, 3], "points": 20, "rounds": 30, "seed": "7fc3b1a0fd95c92fd1dada5b3719dac6", "adaptive": false, "fault": null, "cost": 49, "moves": [13, 12], "pattern_cost": null, "pattern_moves": null, "digest": "a5b230deb7327c95076dc3590cf161f7", "optimum": {"lower": 25, "upper": 25}, "time": {"adversary": {"startup": 0.001202, "thinking": 9.7e-05}, "wks": {"startup": 0.011051, "thinking": 5.5e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 1.96, "upper": 1.96}, "factors": {"spc": null, "rsp": null}, "repeat": 2, "command": "wksgame play --adversary zipf --wks lru --weights 1,3 --rounds 30 --seed 7fc3b1a0fd95c92fd1dada5b3719dac6"}',1);
INSERT INTO "matches" VALUES(1,'4ff9179143124e406a1200cc6908ab6d',NULL,0,2.0,2.0,30,5.4e-05,'3ea128f857f4493869aa1a023b84cf3f','{"game": "wks", "agents": {"adversary": "zipf", "wks": "lru"}, "weights": [1, 3], "points": 20, "rounds": 30, "seed": "c1436f6fc45f821c7825810160d6658c", "adaptive": false, "fault": null, "cost": 42, "moves": [12, 10], "pattern_cost": null, "pattern_moves": null, "digest": "e8084d2b7bc3cb4714407e232a91dc75", "optimum": {"lower": 21, "upper": 21}, "time": {"adversary": {"startup": 0.00118, "thinking": 9.4e-05}, "wks": {"startup": 0.012701, "thinking": 5.4e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 2.0, "upper": 2.0}, "factors": {"spc": null, "rsp": null}, "repeat": 1, "command": "wksgame play --adversary zipf --wks lru --weights 1,3 --rounds 30 --seed c1436f6fc45f821c7825810160d6658c"}',1);
INSERT INTO "matches" VALUES(2,'25651d9272f35278c556711f4cfed70c',NULL,0,1.12,1.12,30,4.2e-05,'88b27536670d340fa423b7f3e7987304','{"game": "wks", "agents": {"adversary": "zipf", "wks": "cheapest"}, "weights": [1, 3], "points": 20, "rounds": 30, "seed": "7fc3b1a0fd95c92fd1dada5b3719dac6", "adaptive": false, "fault": null, "cost": 28, "moves": [28, 0], "pattern_cost": null, "pattern_moves": null, "digest": "55fd48931a463039c031084e63a988b9", "optimum": {"lower": 25, "upper": 25}, "time": {"adversary": {"startup": 0.000275, "thinking": 7.4e-05}, "wks": {"startup": 0.000797, "thinking": 4.2e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 1.12, "upper": 1.12}, "factors": {"spc": null, "rsp": null}, "repeat": 2, "command": "wksgame play --adversary zipf --wks cheapest --weights 1,3 --rounds 30 --seed 7fc3b1a0fd95c92fd1dada5b3719dac6"}',1);
INSERT INTO "matches" VALUES(1,'25651d9272f35278c556711f4cfed70c',NULL,0,1.23809523809523813753e+00,1.23809523809523813753e+00,30,5.2e-05,'3ea128f857f4493869aa1a023b84cf3f','{"game": "wks", "agents": {"adversary": "zipf", "wks": "cheapest"}, "weights": [1, 3], "points": 20, "rounds": 30, "seed": "c1436f6fc45f821c7825810160d6658c", "adaptive": false, "fault": null, "cost": 26, "moves": [26, 0], "pattern_cost": null, "pattern_moves": null, "digest": "f982e0109e50803bf0127bf6fef34179", "optimum": {"lower": 21, "upper": 21}, "time": {"adversary": {"startup": 0.000271, "thinking": 9e-05}, "wks": {"startup": 0.000702, "thinking": 5.2e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 1.2380952380952381, "upper": 1.2380952380952381}, "factors": {"spc": null, "rsp": null}, "repeat": 1, "command": "wksgame play --adversary zipf --wks cheapest --weights 1,3 --rounds 30 --seed c1436f6fc45f821c7825810160d6658c"}',1);
CREATE TABLE pairings (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- in the current scenario; null if it isn't part of it
    game TEXT NOT NULL, weights TEXT NOT NULL, adversary TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT    -- the reason why it can't play
);
INSERT INTO "pairings" VALUES('4ff9179143124e406a1200cc6908ab6d',0,'wks','1,3','zipf','lru',NULL);
INSERT INTO "pairings" VALUES('25651d9272f35278c556711f4cfed70c',1,'wks','1,3','zipf','cheapest',NULL);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "settings" VALUES('scenario','"scenario"');
INSERT INTO "settings" VALUES('repeats','2');
INSERT INTO "settings" VALUES('stop margin','null');
INSERT INTO "settings" VALUES('stopped after','null');
INSERT INTO "settings" VALUES('seed','"1"');
INSERT INTO "settings" VALUES('titles','[]');
INSERT INTO "settings" VALUES('not entered','[]');
CREATE INDEX manifests_by_subject ON manifests (subject);
CREATE INDEX matches_by_pairing ON matches (pairing);
COMMIT;
