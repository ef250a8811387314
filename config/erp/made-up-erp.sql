-- A made-up ERP database in SQLite, for sql.toml.
CREATE TABLE work_orders (
    number TEXT PRIMARY KEY, state TEXT, minutes REAL, due TEXT, material TEXT, sheets REAL,
    planned_start TEXT, planned_end TEXT, started TEXT, ended TEXT
);
CREATE TABLE stock (material TEXT PRIMARY KEY, on_hand REAL);

INSERT INTO work_orders (number, state, minutes, due, material, sheets) VALUES
    ('WO-1', 'released', 45, datetime('now', '+1 hour'), 'steel', 2),
    ('WO-2', 'released', 90, datetime('now', '+2 days'), 'steel', 4),
    ('WO-3', 'released', 20, datetime('now', '+3 days'), 'brass', 1),
    ('WO-4', 'draft', 60, datetime('now', '+9 days'), 'steel', 3);
INSERT INTO stock VALUES ('steel', 40), ('brass', 0);
