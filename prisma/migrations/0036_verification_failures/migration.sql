ALTER TYPE "incident_kind" ADD VALUE 'verification_failing';

ALTER TABLE "verification_states"
    ADD COLUMN "unverified_from" TIMESTAMPTZ(3),
    ADD COLUMN "failure_count" INTEGER NOT NULL DEFAULT 0,
    ADD COLUMN "failed_run_seq" BIGINT;
