PRAGMA application_id = 2003530599;
PRAGMA user_version = 5;
BEGIN TRANSACTION;
CREATE TABLE attacks (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- as for pairings
    game TEXT NOT NULL, weights TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT,
    result TEXT     -- null until it is done
, rematch TEXT, faced TEXT);
CREATE TABLE manifests (
    key TEXT PRIMARY KEY,  -- the key of a pairing or an attack
    subject TEXT NOT NULL, -- a hash that all versions of that pairing or attack share
    last_run INTEGER NOT NULL,
    manifest TEXT NOT NULL
);
INSERT INTO "manifests" VALUES('7797fff865a8bbe50f82676158656367','a7247b381f2710eb6ab446bbda0dc106',1,'{"declared": {"the seed": "c362ccdf4c6abcf8ca42379205b32493", "wksgame''s scoring": "21df5c3a27ff06b79b5ebf38e8c24731", "the rules": "923a817cbf8a11ded991e40fb4277fb0", "uncovered": "5a0946aee4dae5c9c9d2458e26e84460", "lazy": "28e5869a04a717e6f4b12657d90feed0", "recent": "a66c5da68d34e71fe74b361deb435af0"}, "has_optimum": true, "hashes": []}');
CREATE TABLE matches (
    repeat INTEGER NOT NULL, pairing TEXT NOT NULL REFERENCES pairings,
    forfeited_by TEXT, adaptive INTEGER NOT NULL, score_lower REAL, score_upper REAL,
    rounds INTEGER NOT NULL, thinking REAL NOT NULL,
    sequence TEXT,  -- a hash of the requests, where their optimum is known
    result TEXT NOT NULL, has_luck INTEGER NOT NULL DEFAULT 1,
    PRIMARY KEY (repeat, pairing)
);
INSERT INTO "matches" VALUES(1,'7797fff865a8bbe50f82676158656367',NULL,1,8.4,8.4,40,0.001917,'70474d285009d94b5bb1881aba79924a','{"game": "composed", "agents": {"adversary": "uncovered", "spc": "lazy", "rsp": "recent"}, "weights": [1, 1, 1], "points": 4, "rounds": 40, "seed": "e7a78dde0382320565969cc7329ca00c", "adaptive": true, "fault": null, "cost": 42, "moves": [37, 3, 2], "pattern_cost": 38, "pattern_moves": [36, 1, 1], "digest": "c3670b73463c670ca7e895f770363c9a", "optimum": {"lower": 5, "upper": 5}, "time": {"adversary": {"startup": 0.00138, "thinking": 0.00015}, "spc": {"startup": 0.000647, "thinking": 0.000727}, "rsp": {"startup": 0.00061, "thinking": 0.00119}}, "statistics": {}, "trace": null, "status": "finished", "ratio": {"lower": 8.4, "upper": 8.4}, "factors": {"spc": {"lower": 7.6, "upper": 7.6}, "rsp": {"lower": 1.105263157894737, "upper": 1.105263157894737}}, "misses": 40, "miss_ratio": 1.0, "repeat": 1, "command": "wksgame play --adversary uncovered --spc lazy --rsp recent --weights 1,1,1 --rounds 40 --seed e7a78dde0382320565969cc7329ca00c"}',0);
CREATE TABLE pairings (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- its position in the current scenario; null if it isn't part of that scenario
    game TEXT NOT NULL, weights TEXT NOT NULL, adversary TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT    -- the reason why it can't play
);
INSERT INTO "pairings" VALUES('7797fff865a8bbe50f82676158656367',0,'composed','1,1,1','uncovered','lazy + recent',NULL);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "settings" VALUES('scenario','"scenario"');
INSERT INTO "settings" VALUES('repeats','1');
INSERT INTO "settings" VALUES('rank by','"ratio"');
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
