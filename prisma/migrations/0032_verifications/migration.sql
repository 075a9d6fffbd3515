ALTER TYPE "run_kind" ADD VALUE 'verify';
ALTER TYPE "incident_kind" ADD VALUE 'crm_differs';

ALTER TABLE "runs" ADD COLUMN "repair" BOOLEAN NOT NULL DEFAULT false, ADD COLUMN "verification" JSONB;
ALTER TABLE "events" ADD COLUMN "is_repair" BOOLEAN NOT NULL DEFAULT false;

CREATE TABLE "verification_states" (
    "shop_id" INTEGER NOT NULL,
    "destination_id" TEXT NOT NULL,
    "next_due_at" TIMESTAMPTZ(3),
    "last_result" JSONB,

    CONSTRAINT "verification_states_pkey" PRIMARY KEY ("shop_id","destination_id")
);

CREATE TABLE "verification_differences" (
    "shop_id" INTEGER NOT NULL,
    "destination_id" TEXT NOT NULL,
    "resource" "resource" NOT NULL,
    "record_id" TEXT NOT NULL,
    "record_time" TIMESTAMPTZ(3) NOT NULL,
    "run_seq" BIGINT NOT NULL,

    CONSTRAINT "verification_differences_pkey" PRIMARY KEY ("shop_id","destination_id","resource","record_id")
);

CREATE INDEX "verification_states_destination_id_idx" ON "verification_states"("destination_id");
CREATE INDEX "verification_differences_destination_id_idx" ON "verification_differences"("destination_id");

ALTER TABLE "verification_states" ADD CONSTRAINT "verification_states_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "verification_states" ADD CONSTRAINT "verification_states_destination_id_fkey" FOREIGN KEY ("destination_id") REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "verification_differences" ADD CONSTRAINT "verification_differences_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "verification_differences" ADD CONSTRAINT "verification_differences_destination_id_fkey" FOREIGN KEY ("destination_id") REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE;
