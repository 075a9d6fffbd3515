ALTER TABLE "destinations" ADD COLUMN "currencies" TEXT[] DEFAULT ARRAY[]::TEXT[];
