BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0007');
CREATE TABLE blob_holdings (
	workspace TEXT NOT NULL,
	born DOUBLE NOT NULL,
	hash TEXT NOT NULL,
	media_type TEXT NOT NULL,
	held_at DOUBLE NOT NULL,
	PRIMARY KEY (workspace, born, hash)
);
CREATE TABLE blobs (
	hash TEXT NOT NULL,
	size BIGINT NOT NULL,
	pinned_until DOUBLE NOT NULL,
	doomed_at DOUBLE,
	PRIMARY KEY (hash)
);
CREATE TABLE call_graph_dependencies (
	source_id TEXT NOT NULL,
	target_id TEXT NOT NULL,
	PRIMARY KEY (source_id, target_id)
);
CREATE TABLE call_graph_nodes (
	id TEXT NOT NULL,
	request_id TEXT NOT NULL,
	root_id TEXT NOT NULL,
	operation_id TEXT NOT NULL,
	caller TEXT NOT NULL,
	status TEXT NOT NULL,
	parent_id TEXT,
	parent_request_id TEXT,
	workspace TEXT,
	responses INTEGER NOT NULL,
	truncated BOOLEAN NOT NULL,
	requested_at DOUBLE NOT NULL,
	started_at DOUBLE,
	completed_at DOUBLE,
	identity JSON NOT NULL,
	input JSON,
	output JSON,
	error JSON,
	PRIMARY KEY (id)
);
CREATE TABLE canvas_views (
	workspace TEXT NOT NULL,
	born DOUBLE NOT NULL,
	identity TEXT NOT NULL,
	viewport JSON,
	folded JSON,
	updated_at DOUBLE NOT NULL,
	PRIMARY KEY (workspace, born, identity)
);
CREATE TABLE extension_versions (
	extension TEXT NOT NULL,
	version INTEGER NOT NULL,
	PRIMARY KEY (extension)
);
CREATE TABLE revoked_actors (
	actor TEXT NOT NULL,
	revoked_at DOUBLE NOT NULL,
	PRIMARY KEY (actor)
);
INSERT INTO "revoked_actors" VALUES('eve',1.79887680982402229311e+09);
CREATE TABLE tokens (
	token_id TEXT NOT NULL,
	identity JSON NOT NULL,
	created_at DOUBLE NOT NULL,
	expires_at DOUBLE,
	revoked_at DOUBLE, link_to DOUBLE, is_orphaned BOOLEAN DEFAULT 0 NOT NULL,
	PRIMARY KEY (token_id)
);
INSERT INTO "tokens" VALUES('01a2d569ca4e4f323d3908ccb8913f21','{"id":"ada","scopes":[],"resources":{"workspace:gone":["read","write"]}}',1798876809.80656,NULL,1.79887681001476383213e+09,1.79887680979403805732e+09,1);
INSERT INTO "tokens" VALUES('01a2d569ca56958fc019da2d361e41f7','{"id":"eve","scopes":[],"resources":{"workspace:gone":["read","write"]}}',1.79887680981428813931e+09,NULL,NULL,NULL,0);
INSERT INTO "tokens" VALUES('01a2d569ca5d50acabd75edcd36dc923','{"id":"bot","scopes":[],"resources":{"workspace:gone":["read","write"]}}',1.79887680982141733173e+09,NULL,NULL,NULL,0);
INSERT INTO "tokens" VALUES('01a2d569cb17c7a9327608296f636195','{"id":"eve","scopes":[],"resources":{"workspace:gone":["read","write"]}}',1.79887681000775313377e+09,NULL,NULL,NULL,0);
CREATE TABLE used_slugs (
	digest TEXT NOT NULL,
	PRIMARY KEY (digest)
);
INSERT INTO "used_slugs" VALUES('593e440024ea518a9fa6baadde8d8931');
CREATE INDEX ix_call_graph_nodes_request_id ON call_graph_nodes (request_id);
CREATE INDEX ix_call_graph_nodes_root_id ON call_graph_nodes (root_id);
CREATE INDEX ix_canvas_views_updated_at ON canvas_views (updated_at);
CREATE INDEX ix_blob_holdings_hash ON blob_holdings (hash);
COMMIT;
