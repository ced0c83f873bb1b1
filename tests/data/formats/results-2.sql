PRAGMA application_id = 2003530599;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE attacks (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- as for pairings
    game TEXT NOT NULL, weights TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT,
    result TEXT     -- null until it is done
);
INSERT INTO "attacks" VALUES('9aa750f7e0e85907a97a6bec647a1add',0,'wks','1,3','lru',NULL,'{"game": "wks", "agents": {"wks": "lru"}, "weights": [1, 3], "points": 3, "method": "exact", "exact": "4", "found": 4.0, "interval": null, "unbounded": false, "prefix": [], "loop": [0, 1, 2, 0, 2, 1], "value": "3", "states": 16, "fault": null, "seed": "fcd3b18ef5f620b7977d3b683d3959a4", "command": "wksgame play --adversary ''repeat,loop=0 1 2 0 2 1'' --wks lru --weights 1,3 --points 3 --rounds 4998 --seed fcd3b18ef5f620b7977d3b683d3959a4", "notes": ["The bound rests on snapshots of it, which 20,000 rounds of real play bore out."]}');
INSERT INTO "attacks" VALUES('db9d43bdff37d7fa02577b3268ad7c26',1,'wks','1,3','cheapest',NULL,'{"game": "wks", "agents": {"wks": "cheapest"}, "weights": [1, 3], "points": 3, "method": "exact", "exact": null, "found": null, "interval": null, "unbounded": true, "prefix": [], "loop": [0, 1], "value": "3", "states": 4, "fault": null, "seed": "fcd3b18ef5f620b7977d3b683d3959a4", "command": "wksgame play --adversary ''repeat,loop=0 1'' --wks cheapest --weights 1,3 --points 3 --rounds 5000 --seed fcd3b18ef5f620b7977d3b683d3959a4", "notes": ["The bound rests on snapshots of it, which 20,000 rounds of real play bore out."]}');
CREATE TABLE matches (
    repeat INTEGER NOT NULL, pairing TEXT NOT NULL REFERENCES pairings,
    forfeited_by TEXT, adaptive INTEGER NOT NULL, score_lower REAL, score_upper REAL,
    rounds INTEGER NOT NULL, thinking REAL NOT NULL,
    sequence TEXT,  -- a hash of the requests, where their optimum is known
    result TEXT NOT NULL,
    PRIMARY KEY (repeat, pairing)
);
INSERT INTO "matches" VALUES(1,'f0660d5d2898d8cf25544252fffd0e59',NULL,0,2.0,2.0,10,2.8e-05,'3b79f1ca1c3a9157f87194b07b1ee383','{"game": "wks", "agents": {"adversary": "zipf", "wks": "lru"}, "weights": [1, 3], "points": 20, "rounds": 10, "seed": "c1436f6fc45f821c7825810160d6658c", "adaptive": false, "fault": null, "cost": 16, "moves": [4, 4], "pattern_cost": null, "pattern_moves": null, "digest": "0c796e47e9cf4b6028af462324d17a44", "optimum": {"lower": 8, "upper": 8}, "time": {"adversary": {"startup": 0.000792, "thinking": 0.000311}, "wks": {"startup": 0.001211, "thinking": 2.8e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 2.0, "upper": 2.0}, "factors": {"spc": null, "rsp": null}, "repeat": 1, "command": "wksgame play --adversary zipf --wks lru --weights 1,3 --rounds 10 --seed c1436f6fc45f821c7825810160d6658c"}');
INSERT INTO "matches" VALUES(2,'f0660d5d2898d8cf25544252fffd0e59',NULL,0,1.77777777777777767909e+00,1.77777777777777767909e+00,10,2.1e-05,'dceb65bd1088b9118c05b23c3de873d6','{"game": "wks", "agents": {"adversary": "zipf", "wks": "lru"}, "weights": [1, 3], "points": 20, "rounds": 10, "seed": "7fc3b1a0fd95c92fd1dada5b3719dac6", "adaptive": false, "fault": null, "cost": 16, "moves": [4, 4], "pattern_cost": null, "pattern_moves": null, "digest": "b89ac704ffa0a7f0dc10b2771b3dcf3f", "optimum": {"lower": 9, "upper": 9}, "time": {"adversary": {"startup": 0.000312, "thinking": 6.6e-05}, "wks": {"startup": 0.000251, "thinking": 2.1e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 1.7777777777777777, "upper": 1.7777777777777777}, "factors": {"spc": null, "rsp": null}, "repeat": 2, "command": "wksgame play --adversary zipf --wks lru --weights 1,3 --rounds 10 --seed 7fc3b1a0fd95c92fd1dada5b3719dac6"}');
INSERT INTO "matches" VALUES(1,'98e7c8463981edf59d5dabf906753112',NULL,0,1.0,1.0,10,2.1e-05,'3b79f1ca1c3a9157f87194b07b1ee383','{"game": "wks", "agents": {"adversary": "zipf", "wks": "cheapest"}, "weights": [1, 3], "points": 20, "rounds": 10, "seed": "c1436f6fc45f821c7825810160d6658c", "adaptive": false, "fault": null, "cost": 8, "moves": [8, 0], "pattern_cost": null, "pattern_moves": null, "digest": "1db0e398d481a58e423677f95b089f82", "optimum": {"lower": 8, "upper": 8}, "time": {"adversary": {"startup": 0.000198, "thinking": 5.7e-05}, "wks": {"startup": 0.000874, "thinking": 2.1e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 1.0, "upper": 1.0}, "factors": {"spc": null, "rsp": null}, "repeat": 1, "command": "wksgame play --adversary zipf --wks cheapest --weights 1,3 --rounds 10 --seed c1436f6fc45f821c7825810160d6658c"}');
INSERT INTO "matches" VALUES(2,'98e7c8463981edf59d5dabf906753112',NULL,0,1.0,1.0,10,1.7e-05,'dceb65bd1088b9118c05b23c3de873d6','{"game": "wks", "agents": {"adversary": "zipf", "wks": "cheapest"}, "weights": [1, 3], "points": 20, "rounds": 10, "seed": "7fc3b1a0fd95c92fd1dada5b3719dac6", "adaptive": false, "fault": null, "cost": 9, "moves": [9, 0], "pattern_cost": null, "pattern_moves": null, "digest": "cdc012674f1e2c310684f15af53a4aa9", "optimum": {"lower": 9, "upper": 9}, "time": {"adversary": {"startup": 0.000245, "thinking": 5.4e-05}, "wks": {"startup": 0.000143, "thinking": 1.7e-05}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 1.0, "upper": 1.0}, "factors": {"spc": null, "rsp": null}, "repeat": 2, "command": "wksgame play --adversary zipf --wks cheapest --weights 1,3 --rounds 10 --seed 7fc3b1a0fd95c92fd1dada5b3719dac6"}');
CREATE TABLE pairings (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- in the current scenario; null if it isn't part of it
    game TEXT NOT NULL, weights TEXT NOT NULL, adversary TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT    -- the reason why it can't play
);
INSERT INTO "pairings" VALUES('f0660d5d2898d8cf25544252fffd0e59',0,'wks','1,3','zipf','lru',NULL);
INSERT INTO "pairings" VALUES('98e7c8463981edf59d5dabf906753112',1,'wks','1,3','zipf','cheapest',NULL);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "settings" VALUES('scenario','"scenario"');
INSERT INTO "settings" VALUES('repeats','2');
INSERT INTO "settings" VALUES('ingredients','{"the rules": "c5e3d72ac8023603879b1282462b2e01", "zipf": "56021245c145de9b6a10f6e8e9982f96", "lru": "56021245c145de9b6a10f6e8e9982f96", "cheapest": "56021245c145de9b6a10f6e8e9982f96"}');
INSERT INTO "settings" VALUES('seed','"1"');
COMMIT;
