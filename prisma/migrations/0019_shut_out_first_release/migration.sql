-- Version 0.1.0 looks at the schema only as it starts, so one that is still running must be stopped from here.

CREATE FUNCTION "refuse_first_release"() RETURNS TEXT LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'A newer version of Tidemark has upgraded the database, so this process (0.1.0) does no more work. Stop it, and start the newer version.';
END $$;

-- It reads this table on each new connection, and uses none on which that fails.
ALTER TABLE "encryption_keys" RENAME TO "registered_keys";
ALTER INDEX "encryption_keys_pkey" RENAME TO "registered_keys_pkey";
CREATE VIEW "encryption_keys" AS SELECT "refuse_first_release"() AS "id";

-- Its connections to a pooler in transaction mode stay open. It sends nothing without a lease.
UPDATE "leases" SET "holder" = NULL, "due_at" = now() WHERE "holder" IS NOT NULL;
ALTER TABLE "leases"
    ADD COLUMN "taken_at" TIMESTAMPTZ(3),
    ADD CONSTRAINT "Tidemark 0.1.0 is too old for this database" CHECK ("holder" IS NULL OR "taken_at" IS NOT NULL);

-- Its queue has connections of its own, and would use up the tries of jobs that it cannot do.
DO $$
BEGIN
    IF to_regclass('pgboss.job_common') IS NULL THEN RETURN; END IF;
    CREATE FUNCTION "keep_jobs_from_first_release"() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN PERFORM public.refuse_first_release(); RETURN NULL; END';
    CREATE TRIGGER "keep_jobs_from_first_release" BEFORE UPDATE ON pgboss.job_common FOR EACH STATEMENT
        WHEN (current_setting('application_name') = 'tidemark-queue')
        EXECUTE FUNCTION "keep_jobs_from_first_release"();
END $$;
