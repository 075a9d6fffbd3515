ALTER TABLE "digests" ADD COLUMN "name" TEXT;
