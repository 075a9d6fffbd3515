-- Removes the fencing of running 0.1.0 processes. CASCADE drops the trigger on the job table.
DROP VIEW "encryption_keys";
DROP FUNCTION IF EXISTS "keep_jobs_from_first_release"() CASCADE;
DROP FUNCTION "refuse_first_release"();
ALTER TABLE "leases" DROP COLUMN "taken_at";

-- Version 0.1.0 created its queues with a retry delay of 1 s.
DO $$
BEGIN
    IF to_regclass('pgboss.queue') IS NOT NULL THEN
        UPDATE pgboss.queue SET retry_delay = 0 WHERE retry_delay = 1 AND retry_limit = 1000;
    END IF;
END $$;

CREATE TABLE "upgrade_steps" ("name" TEXT NOT NULL, CONSTRAINT "upgrade_steps_pkey" PRIMARY KEY ("name"));

INSERT INTO "upgrade_steps" ("name") SELECT 'fill_record_creation_times'
WHERE EXISTS (SELECT FROM "events" WHERE "record_created_at" IS NULL AND "record_id" IS NOT NULL);
