-- Earlier versions had one pg-boss queue for each worker. This lease starts the task that recreates their jobs in the
-- shared queue. A new database has no such jobs.
INSERT INTO "leases" ("name", "key", "due_at")
SELECT 'requeue-pending-work', 'all', now() WHERE to_regnamespace('pgboss') IS NOT NULL
ON CONFLICT DO NOTHING;
