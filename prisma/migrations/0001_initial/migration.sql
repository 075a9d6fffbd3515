-- CreateSchema
CREATE SCHEMA IF NOT EXISTS "public";

-- CreateEnum
CREATE TYPE "incident_kind" AS ENUM ('uninstalled', 'unauthorized', 'shop_failing', 'throttled', 'late', 'set_aside', 'destination_gone', 'destination_failing', 'dead_deliveries');

-- CreateEnum
CREATE TYPE "resolution" AS ENUM ('recovered', 'withdrawn', 'superseded');

-- CreateEnum
CREATE TYPE "delivery_status" AS ENUM ('pending', 'delivered', 'dead');

-- CreateEnum
CREATE TYPE "body_format" AS ENUM ('nested', 'flat');

-- CreateEnum
CREATE TYPE "destination_kind" AS ENUM ('webhook', 'call');

-- CreateEnum
CREATE TYPE "import_outcome" AS ENUM ('added', 'updated', 'unchanged', 'failed');

-- CreateEnum
CREATE TYPE "privacy_kind" AS ENUM ('export_buyer', 'erase_buyer', 'erase_shop');

-- CreateEnum
CREATE TYPE "shopify_api" AS ENUM ('graphql', 'rest');

-- CreateEnum
CREATE TYPE "track" AS ENUM ('new', 'changes');

-- CreateEnum
CREATE TYPE "resource" AS ENUM ('checkouts', 'orders', 'customers');

-- CreateEnum
CREATE TYPE "credential_kind" AS ENUM ('access_token', 'client_credentials', 'oauth');

-- CreateEnum
CREATE TYPE "run_kind" AS ENUM ('poll', 'sweep', 'backfill', 'retry');

-- CreateEnum
CREATE TYPE "run_status" AS ENUM ('queued', 'running', 'succeeded', 'failed');

-- CreateEnum
CREATE TYPE "run_trigger" AS ENUM ('schedule', 'request', 'webhook');

-- CreateTable
CREATE TABLE "api_keys" (
    "id" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "token_hash" BYTEA NOT NULL,
    "read_only" BOOLEAN NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,
    "revoked_at" TIMESTAMPTZ(3),
    "last_used_at" TIMESTAMPTZ(3),

    CONSTRAINT "api_keys_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "sessions" (
    "token_hash" BYTEA NOT NULL,
    "api_key_id" TEXT,
    "admin_token_hash" BYTEA,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "sessions_pkey" PRIMARY KEY ("token_hash")
);

-- CreateTable
CREATE TABLE "sign_in_links" (
    "code_hash" BYTEA NOT NULL,
    "admin_token_hash" BYTEA NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "sign_in_links_pkey" PRIMARY KEY ("code_hash")
);

-- CreateTable
CREATE TABLE "sign_in_failures" (
    "client_hash" BYTEA NOT NULL,
    "count" INTEGER NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "sign_in_failures_pkey" PRIMARY KEY ("client_hash")
);

-- CreateTable
CREATE TABLE "end_notices" (
    "subject" TEXT NOT NULL,
    "ends_at" TIMESTAMPTZ(3) NOT NULL,
    "days_left" INTEGER NOT NULL,

    CONSTRAINT "end_notices_pkey" PRIMARY KEY ("subject")
);

-- CreateTable
CREATE TABLE "incidents" (
    "id" BIGSERIAL NOT NULL,
    "kind" "incident_kind" NOT NULL,
    "key" TEXT NOT NULL,
    "shop_id" INTEGER,
    "destination_id" TEXT,
    "code" TEXT,
    "http_status" INTEGER,
    "detail" TEXT,
    "resources" "resource"[],
    "count" INTEGER,
    "opened_at" TIMESTAMPTZ(3) NOT NULL,
    "flapping" BOOLEAN NOT NULL,
    "calm_since" TIMESTAMPTZ(3),
    "resolved_at" TIMESTAMPTZ(3),
    "resolution" "resolution",

    CONSTRAINT "incidents_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "alert_channels" (
    "id" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "name" TEXT,
    "shops" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "disabled" BOOLEAN NOT NULL DEFAULT false,
    "sealed_settings" BYTEA,
    "paced_until" TIMESTAMPTZ(3),
    "failures" INTEGER NOT NULL DEFAULT 0,
    "retry_at" TIMESTAMPTZ(3),
    "last_send_at" TIMESTAMPTZ(3),
    "last_error" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "alert_channels_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "alerts" (
    "id" BIGSERIAL NOT NULL,
    "channel_id" TEXT NOT NULL,
    "incident_id" BIGINT,
    "shop_id" INTEGER,
    "topic" TEXT NOT NULL,
    "thread" TEXT NOT NULL,
    "content" JSONB NOT NULL,
    "message_id" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "finished_at" TIMESTAMPTZ(3),
    "dropped" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "alerts_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "calls" (
    "id" TEXT NOT NULL,
    "schedule" TEXT,
    "run_at" TIMESTAMPTZ(3),
    "shop_id" INTEGER,
    "timezone" TEXT NOT NULL,
    "starts_at" TIMESTAMPTZ(3),
    "ends_at" TIMESTAMPTZ(3),
    "next_run_at" TIMESTAMPTZ(3),
    "last_run_at" TIMESTAMPTZ(3),

    CONSTRAINT "calls_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "digests" (
    "seq" BIGSERIAL NOT NULL,
    "id" TEXT NOT NULL,
    "shop_id" INTEGER,
    "time" TEXT NOT NULL,
    "channel_id" TEXT,
    "disabled" BOOLEAN NOT NULL DEFAULT false,
    "active_since" TIMESTAMPTZ(3) NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "digests_pkey" PRIMARY KEY ("seq")
);

-- CreateTable
CREATE TABLE "digest_days" (
    "digest_id" TEXT NOT NULL,
    "shop_id" INTEGER NOT NULL,
    "day" TEXT NOT NULL,
    "previous_end" TIMESTAMPTZ(3),
    "time" TEXT NOT NULL,
    "timezone" TEXT NOT NULL,
    "due_at" TIMESTAMPTZ(3) NOT NULL,
    "queued" BOOLEAN NOT NULL DEFAULT false,
    "waiting_since" TIMESTAMPTZ(3),

    CONSTRAINT "digest_days_pkey" PRIMARY KEY ("digest_id","shop_id")
);

-- CreateTable
CREATE TABLE "destinations" (
    "id" TEXT NOT NULL,
    "kind" "destination_kind" NOT NULL DEFAULT 'webhook',
    "name" TEXT,
    "owner_shop_id" INTEGER,
    "origin" TEXT NOT NULL,
    "disabled" BOOLEAN NOT NULL DEFAULT false,
    "revision" INTEGER NOT NULL DEFAULT 1,
    "sealed_url" BYTEA NOT NULL,
    "sealed_headers" BYTEA NOT NULL,
    "sealed_body" BYTEA,
    "sealed_secret" BYTEA NOT NULL,
    "sealed_previous_secret" BYTEA,
    "previous_secret_ends_at" TIMESTAMPTZ(3),
    "shops" JSONB,
    "events" JSONB,
    "method" TEXT NOT NULL DEFAULT 'POST',
    "format" "body_format" NOT NULL DEFAULT 'nested',
    "batch_size" INTEGER NOT NULL DEFAULT 1,
    "timeout_seconds" DOUBLE PRECISION NOT NULL DEFAULT 30,
    "expected_statuses" INTEGER[] DEFAULT ARRAY[]::INTEGER[],
    "rate_per_second" DOUBLE PRECISION,
    "concurrency" INTEGER NOT NULL DEFAULT 8,
    "retries" INTEGER,
    "failures" INTEGER NOT NULL DEFAULT 0,
    "strikes" INTEGER NOT NULL DEFAULT 0,
    "down_since" TIMESTAMPTZ(3),
    "probes" INTEGER NOT NULL DEFAULT 0,
    "quiet_until" TIMESTAMPTZ(3),
    "last_request_at" TIMESTAMPTZ(3),
    "last_success_at" TIMESTAMPTZ(3),
    "last_status" INTEGER,
    "last_error" TEXT,
    "gone_at" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "requests_succeeded" BIGINT NOT NULL DEFAULT 0,
    "requests_failed" BIGINT NOT NULL DEFAULT 0,

    CONSTRAINT "destinations_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "deliveries" (
    "id" BIGSERIAL NOT NULL,
    "destination_id" TEXT NOT NULL,
    "event_seq" BIGINT NOT NULL,
    "status" "delivery_status" NOT NULL DEFAULT 'pending',
    "bulk" BOOLEAN NOT NULL DEFAULT false,
    "chain" BIGINT,
    "blocked_by" BIGINT,
    "batch_id" TEXT,
    "former_batch_ids" TEXT[],
    "attempts" INTEGER NOT NULL DEFAULT 0,
    "due_at" TIMESTAMPTZ(3),
    "finished_at" TIMESTAMPTZ(3),
    "last_status" INTEGER,
    "last_error" TEXT,

    CONSTRAINT "deliveries_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "delivery_attempts" (
    "delivery_id" BIGINT NOT NULL,
    "id" BIGSERIAL NOT NULL,
    "status" INTEGER,
    "error" TEXT,
    "duration_ms" INTEGER NOT NULL DEFAULT 0,
    "sealed_reply" BYTEA,
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "delivery_attempts_pkey" PRIMARY KEY ("delivery_id","id")
);

-- CreateTable
CREATE TABLE "events" (
    "seq" BIGSERIAL NOT NULL,
    "id" TEXT NOT NULL,
    "shop_id" INTEGER,
    "type" TEXT NOT NULL,
    "record_id" TEXT,
    "sealed_data" BYTEA,
    "lookup_keys" BIGINT[],
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "events_pkey" PRIMARY KEY ("seq")
);

-- CreateTable
CREATE TABLE "redactions" (
    "shop_id" INTEGER NOT NULL,
    "lookup_key" BIGINT NOT NULL,
    "redacted_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "redactions_pkey" PRIMARY KEY ("shop_id","lookup_key")
);

-- CreateTable
CREATE TABLE "shop_imports" (
    "id" TEXT NOT NULL,
    "actor" TEXT NOT NULL,
    "dry_run" BOOLEAN NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "finished_at" TIMESTAMPTZ(3),

    CONSTRAINT "shop_imports_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "shop_import_rows" (
    "import_id" TEXT NOT NULL,
    "line" INTEGER NOT NULL,
    "domain" TEXT,
    "sealed_settings" BYTEA,
    "outcome" "import_outcome",
    "cause" TEXT,

    CONSTRAINT "shop_import_rows_pkey" PRIMARY KEY ("import_id","line")
);

-- CreateTable
CREATE TABLE "spent_states" (
    "state" TEXT NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "spent_states_pkey" PRIMARY KEY ("state")
);

-- CreateTable
CREATE TABLE "webhook_receipts" (
    "shop_id" INTEGER NOT NULL,
    "webhook_id" TEXT NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "webhook_receipts_pkey" PRIMARY KEY ("shop_id","webhook_id")
);

-- CreateTable
CREATE TABLE "invitations" (
    "seq" BIGSERIAL NOT NULL,
    "id" TEXT NOT NULL,
    "token_hash" BYTEA,
    "name" TEXT,
    "domain" TEXT,
    "settings" JSONB NOT NULL,
    "destination_id" TEXT,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,
    "used_at" TIMESTAMPTZ(3),
    "revoked_at" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "invitations_pkey" PRIMARY KEY ("seq")
);

-- CreateTable
CREATE TABLE "privacy_requests" (
    "seq" BIGSERIAL NOT NULL,
    "id" TEXT NOT NULL,
    "shop_id" INTEGER NOT NULL,
    "kind" "privacy_kind" NOT NULL,
    "webhook_id" TEXT NOT NULL,
    "shopify_request_id" TEXT,
    "sealed_buyer" BYTEA,
    "events" INTEGER,
    "sealed_export" BYTEA,
    "export_keys" BIGINT[] DEFAULT ARRAY[]::BIGINT[],
    "export_expires_at" TIMESTAMPTZ(3),
    "open_batch_ids" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "finished_at" TIMESTAMPTZ(3),

    CONSTRAINT "privacy_requests_pkey" PRIMARY KEY ("seq")
);

-- CreateTable
CREATE TABLE "encryption_keys" (
    "id" TEXT NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "encryption_keys_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "secrets" (
    "name" TEXT NOT NULL,
    "sealed_value" BYTEA NOT NULL,

    CONSTRAINT "secrets_pkey" PRIMARY KEY ("name")
);

-- CreateTable
CREATE TABLE "leases" (
    "name" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "holder" UUID,
    "due_at" TIMESTAMPTZ(3) NOT NULL,
    "woken" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "leases_pkey" PRIMARY KEY ("name","key")
);

-- CreateTable
CREATE TABLE "audit_entries" (
    "id" BIGSERIAL NOT NULL,
    "actor" TEXT NOT NULL,
    "action" TEXT NOT NULL,
    "shop" TEXT,
    "target" TEXT,
    "detail" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "audit_entries_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "shops" (
    "id" SERIAL NOT NULL,
    "domain" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "currency" TEXT,
    "scopes" JSONB,
    "credential_kind" "credential_kind" NOT NULL,
    "sealed_credentials" BYTEA,
    "credential_version" INTEGER NOT NULL DEFAULT 1,
    "refresh_due_at" TIMESTAMPTZ(3),
    "api" "shopify_api" NOT NULL,
    "track" "track" NOT NULL,
    "resources" "resource"[],
    "schedule" TEXT NOT NULL,
    "timezone" TEXT NOT NULL,
    "shopify_timezone" TEXT NOT NULL DEFAULT 'UTC',
    "timezone_pinned" BOOLEAN NOT NULL,
    "overlap_seconds" INTEGER NOT NULL,
    "abandon_after_seconds" INTEGER NOT NULL,
    "sync_from" TIMESTAMPTZ(3) NOT NULL,
    "paused" BOOLEAN NOT NULL,
    "starts_at" TIMESTAMPTZ(3),
    "ends_at" TIMESTAMPTZ(3),
    "next_run_at" TIMESTAMPTZ(3),
    "next_sweep_at" TIMESTAMPTZ(3),
    "owed_since" TIMESTAMPTZ(3),
    "last_run_at" TIMESTAMPTZ(3),
    "last_success_at" TIMESTAMPTZ(3),
    "clock_skew_seconds" INTEGER NOT NULL DEFAULT 0,
    "throttled_at" TIMESTAMPTZ(3),
    "api_warning" TEXT,
    "unauthorized_at" TIMESTAMPTZ(3),
    "installed_at" TIMESTAMPTZ(3),
    "uninstalled_at" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "profile_changed_at" TIMESTAMPTZ(3),
    "scopes_changed_at" TIMESTAMPTZ(3),

    CONSTRAINT "shops_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "streams" (
    "shop_id" INTEGER NOT NULL,
    "resource" "resource" NOT NULL,
    "watermark" TIMESTAMPTZ(3),
    "epoch" INTEGER NOT NULL DEFAULT 0,
    "cutoff" TIMESTAMPTZ(3),
    "by_update_time" BOOLEAN NOT NULL DEFAULT false,
    "last_success_at" TIMESTAMPTZ(3),
    "verified_through" TIMESTAMPTZ(3),
    "error" TEXT,
    "error_code" TEXT,
    "error_status" INTEGER,
    "failures" INTEGER NOT NULL DEFAULT 0,
    "failing_since" TIMESTAMPTZ(3),
    "withheld" TEXT,

    CONSTRAINT "streams_pkey" PRIMARY KEY ("shop_id","resource")
);

-- CreateTable
CREATE TABLE "runs" (
    "seq" BIGSERIAL NOT NULL,
    "id" TEXT NOT NULL,
    "shop_id" INTEGER NOT NULL,
    "kind" "run_kind" NOT NULL,
    "trigger" "run_trigger" NOT NULL,
    "status" "run_status" NOT NULL DEFAULT 'queued',
    "window_from" TIMESTAMPTZ(3),
    "window_to" TIMESTAMPTZ(3),
    "reached" JSONB NOT NULL DEFAULT '{}',
    "pages" INTEGER NOT NULL DEFAULT 0,
    "read" INTEGER NOT NULL DEFAULT 0,
    "fresh" INTEGER NOT NULL DEFAULT 0,
    "duplicates" INTEGER NOT NULL DEFAULT 0,
    "set_aside" INTEGER NOT NULL DEFAULT 0,
    "caught" INTEGER NOT NULL DEFAULT 0,
    "requests" INTEGER NOT NULL DEFAULT 0,
    "cost" INTEGER NOT NULL DEFAULT 0,
    "throttles" INTEGER NOT NULL DEFAULT 0,
    "error" TEXT,
    "error_code" TEXT,
    "warnings" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "due_at" TIMESTAMPTZ(3),
    "not_before" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "started_at" TIMESTAMPTZ(3),
    "finished_at" TIMESTAMPTZ(3),

    CONSTRAINT "runs_pkey" PRIMARY KEY ("seq")
);

-- CreateTable
CREATE TABLE "ledger" (
    "shop_id" INTEGER NOT NULL,
    "resource" "resource" NOT NULL,
    "record_id" TEXT NOT NULL,
    "version" TIMESTAMPTZ(3) NOT NULL,
    "digests" TEXT NOT NULL,
    "recovered" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "ledger_pkey" PRIMARY KEY ("shop_id","resource","record_id")
);

-- CreateTable
CREATE TABLE "set_aside_records" (
    "id" BIGSERIAL NOT NULL,
    "shop_id" INTEGER NOT NULL,
    "resource" "resource" NOT NULL,
    "record_id" TEXT NOT NULL,
    "reason" TEXT NOT NULL,
    "since" TIMESTAMPTZ(3) NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "set_aside_records_pkey" PRIMARY KEY ("id")
);

-- CreateIndex
CREATE UNIQUE INDEX "api_keys_token_hash_key" ON "api_keys"("token_hash");

-- CreateIndex
CREATE INDEX "incidents_key_resolved_at_idx" ON "incidents"("key", "resolved_at");

-- CreateIndex
CREATE INDEX "incidents_shop_id_id_idx" ON "incidents"("shop_id", "id");

-- CreateIndex
CREATE INDEX "incidents_destination_id_idx" ON "incidents"("destination_id");

-- CreateIndex
CREATE UNIQUE INDEX "incidents_open" ON "incidents"("kind", "key") WHERE (resolved_at IS NULL);

-- CreateIndex
CREATE INDEX "alerts_waiting" ON "alerts"("channel_id", "thread", "id") WHERE (finished_at IS NULL);

-- CreateIndex
CREATE INDEX "alerts_channel_id_topic_finished_at_idx" ON "alerts"("channel_id", "topic", "finished_at");

-- CreateIndex
CREATE INDEX "alerts_incident_id_idx" ON "alerts"("incident_id");

-- CreateIndex
CREATE INDEX "alerts_shop_id_idx" ON "alerts"("shop_id");

-- CreateIndex
CREATE UNIQUE INDEX "alerts_notice_once" ON "alerts"("channel_id", "thread") WHERE (incident_id IS NULL);

-- CreateIndex
CREATE INDEX "calls_next_run_at_idx" ON "calls"("next_run_at");

-- CreateIndex
CREATE INDEX "calls_shop_id_idx" ON "calls"("shop_id");

-- CreateIndex
CREATE UNIQUE INDEX "digests_id_key" ON "digests"("id");

-- CreateIndex
CREATE INDEX "digests_shop_id_idx" ON "digests"("shop_id");

-- CreateIndex
CREATE INDEX "digest_days_shop_id_idx" ON "digest_days"("shop_id");

-- CreateIndex
CREATE INDEX "digest_days_due_at_idx" ON "digest_days"("due_at");

-- CreateIndex
CREATE INDEX "destinations_owner_shop_id_idx" ON "destinations"("owner_shop_id");

-- CreateIndex
CREATE INDEX "deliveries_status_destination_id_event_seq_idx" ON "deliveries"("status", "destination_id", "event_seq");

-- CreateIndex
CREATE INDEX "deliveries_ready" ON "deliveries"("destination_id", "bulk", "due_at", "id") WHERE ((due_at IS NOT NULL) AND (blocked_by IS NULL));

-- CreateIndex
CREATE INDEX "deliveries_chain" ON "deliveries"("chain", "event_seq") WHERE ((chain IS NOT NULL) AND (finished_at IS NULL));

-- CreateIndex
CREATE INDEX "deliveries_blocked" ON "deliveries"("blocked_by") WHERE (blocked_by IS NOT NULL);

-- CreateIndex
CREATE INDEX "deliveries_batch" ON "deliveries"("batch_id") WHERE (batch_id IS NOT NULL);

-- CreateIndex
CREATE INDEX "deliveries_former_batches" ON "deliveries" USING GIN ("former_batch_ids") WHERE (former_batch_ids IS NOT NULL);

-- CreateIndex
CREATE UNIQUE INDEX "deliveries_event_seq_destination_id_key" ON "deliveries"("event_seq", "destination_id");

-- CreateIndex
CREATE UNIQUE INDEX "events_id_key" ON "events"("id");

-- CreateIndex
CREATE INDEX "events_shop_id_seq_idx" ON "events"("shop_id", "seq");

-- CreateIndex
CREATE INDEX "events_created_at_idx" ON "events"("created_at");

-- CreateIndex
CREATE INDEX "events_lookup_keys_idx" ON "events" USING GIN ("lookup_keys");

-- CreateIndex
CREATE INDEX "spent_states_expires_at_idx" ON "spent_states"("expires_at");

-- CreateIndex
CREATE INDEX "webhook_receipts_expires_at_idx" ON "webhook_receipts"("expires_at");

-- CreateIndex
CREATE UNIQUE INDEX "invitations_id_key" ON "invitations"("id");

-- CreateIndex
CREATE UNIQUE INDEX "invitations_token_hash_key" ON "invitations"("token_hash");

-- CreateIndex
CREATE INDEX "invitations_domain_idx" ON "invitations"("domain");

-- CreateIndex
CREATE INDEX "invitations_expires_at_idx" ON "invitations"("expires_at");

-- CreateIndex
CREATE UNIQUE INDEX "privacy_requests_id_key" ON "privacy_requests"("id");

-- CreateIndex
CREATE INDEX "privacy_requests_export_expires_at_idx" ON "privacy_requests"("export_expires_at");

-- CreateIndex
CREATE INDEX "privacy_requests_open_batches" ON "privacy_requests"("finished_at") WHERE (cardinality(open_batch_ids) > 0);

-- CreateIndex
CREATE UNIQUE INDEX "privacy_requests_shop_id_webhook_id_key" ON "privacy_requests"("shop_id", "webhook_id");

-- CreateIndex
CREATE UNIQUE INDEX "leases_holder_key" ON "leases"("holder");

-- CreateIndex
CREATE INDEX "audit_entries_shop_id_idx" ON "audit_entries"("shop", "id");

-- CreateIndex
CREATE INDEX "audit_entries_created_at_idx" ON "audit_entries"("created_at");

-- CreateIndex
CREATE UNIQUE INDEX "shops_domain_key" ON "shops"("domain");

-- CreateIndex
CREATE INDEX "shops_next_run_at_idx" ON "shops"("next_run_at");

-- CreateIndex
CREATE INDEX "shops_next_sweep_at_idx" ON "shops"("next_sweep_at");

-- CreateIndex
CREATE INDEX "shops_refresh_due_at_idx" ON "shops"("refresh_due_at");

-- CreateIndex
CREATE INDEX "streams_failing" ON "streams"("error_code") WHERE (error_code IS NOT NULL);

-- CreateIndex
CREATE UNIQUE INDEX "runs_id_key" ON "runs"("id");

-- CreateIndex
CREATE INDEX "runs_shop_id_seq_idx" ON "runs"("shop_id", "seq");

-- CreateIndex
CREATE INDEX "runs_unfinished" ON "runs"("shop_id", "kind") WHERE (finished_at IS NULL);

-- CreateIndex
CREATE UNIQUE INDEX "set_aside_records_shop_id_resource_record_id_key" ON "set_aside_records"("shop_id", "resource", "record_id");

-- AddForeignKey
ALTER TABLE "sessions" ADD CONSTRAINT "sessions_api_key_id_fkey" FOREIGN KEY ("api_key_id") REFERENCES "api_keys"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "incidents" ADD CONSTRAINT "incidents_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "incidents" ADD CONSTRAINT "incidents_destination_id_fkey" FOREIGN KEY ("destination_id") REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "alerts" ADD CONSTRAINT "alerts_channel_id_fkey" FOREIGN KEY ("channel_id") REFERENCES "alert_channels"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "alerts" ADD CONSTRAINT "alerts_incident_id_fkey" FOREIGN KEY ("incident_id") REFERENCES "incidents"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "alerts" ADD CONSTRAINT "alerts_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "calls" ADD CONSTRAINT "calls_id_fkey" FOREIGN KEY ("id") REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "calls" ADD CONSTRAINT "calls_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "digests" ADD CONSTRAINT "digests_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "digests" ADD CONSTRAINT "digests_channel_id_fkey" FOREIGN KEY ("channel_id") REFERENCES "alert_channels"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "digest_days" ADD CONSTRAINT "digest_days_digest_id_fkey" FOREIGN KEY ("digest_id") REFERENCES "digests"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "digest_days" ADD CONSTRAINT "digest_days_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "destinations" ADD CONSTRAINT "destinations_owner_shop_id_fkey" FOREIGN KEY ("owner_shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "deliveries" ADD CONSTRAINT "deliveries_destination_id_fkey" FOREIGN KEY ("destination_id") REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "deliveries" ADD CONSTRAINT "deliveries_event_seq_fkey" FOREIGN KEY ("event_seq") REFERENCES "events"("seq") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "deliveries" ADD CONSTRAINT "deliveries_blocked_by_fkey" FOREIGN KEY ("blocked_by") REFERENCES "deliveries"("id") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "delivery_attempts" ADD CONSTRAINT "delivery_attempts_delivery_id_fkey" FOREIGN KEY ("delivery_id") REFERENCES "deliveries"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "events" ADD CONSTRAINT "events_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "redactions" ADD CONSTRAINT "redactions_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "shop_import_rows" ADD CONSTRAINT "shop_import_rows_import_id_fkey" FOREIGN KEY ("import_id") REFERENCES "shop_imports"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "privacy_requests" ADD CONSTRAINT "privacy_requests_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "streams" ADD CONSTRAINT "streams_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "runs" ADD CONSTRAINT "runs_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "ledger" ADD CONSTRAINT "ledger_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "set_aside_records" ADD CONSTRAINT "set_aside_records_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

