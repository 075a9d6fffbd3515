-- Existing attempts stay in "delivery_attempts".
ALTER TABLE "deliveries"
    ADD COLUMN "first_attempt_at" TIMESTAMPTZ(3),
    ADD COLUMN "first_status" INTEGER,
    ADD COLUMN "first_duration_ms" INTEGER,
    ADD COLUMN "sealed_first_reply" BYTEA;
