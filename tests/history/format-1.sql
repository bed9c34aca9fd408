-- A history as the first release wrote it. Every later release must open it, so this file never changes.
PRAGMA application_id = 1349796466;
PRAGMA user_version = 1;

CREATE TABLE series (id INTEGER PRIMARY KEY, device TEXT NOT NULL, point TEXT NOT NULL, kind TEXT NOT NULL, unit TEXT);
INSERT INTO series VALUES (1, 'oven', 'heat', 'number', '°C'), (2, 'oven', 'door_open', 'flag', NULL);

CREATE TABLE readings (
    id INTEGER PRIMARY KEY, series INTEGER NOT NULL, time INTEGER NOT NULL, value, quality INTEGER NOT NULL,
    logged INTEGER NOT NULL
);
CREATE INDEX readings_by_time ON readings (series, time);
INSERT INTO readings VALUES
    (1, 1, 1767268800123, -21.5, 1, 0),
    (2, 2, 1767268800123, 1, 1, 0),
    (4, 1, 1767268860000, NULL, 0, 0),
    (6, 1, 1767272460000, 180.0, 2, 0);

CREATE TABLE writes (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, device TEXT NOT NULL, point TEXT NOT NULL, old TEXT, new TEXT,
    origin TEXT NOT NULL, outcome TEXT NOT NULL, count INTEGER NOT NULL
);
INSERT INTO writes VALUES (3, 1767268830000, 'oven', 'limit', '200', '-5.5', 'mqtt', 'done', 1);

CREATE TABLE gaps (id INTEGER PRIMARY KEY, device TEXT NOT NULL, since INTEGER NOT NULL, until INTEGER NOT NULL);
INSERT INTO gaps VALUES (5, 'oven', 1767268860000, 1767272460000);

CREATE TABLE milestones (running INTEGER PRIMARY KEY, id INTEGER NOT NULL);
INSERT INTO milestones VALUES (60000, 4);

CREATE TABLE state (last_id INTEGER NOT NULL, delivered INTEGER NOT NULL, running INTEGER NOT NULL);
INSERT INTO state VALUES (6, 4, 65000);
