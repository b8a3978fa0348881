BEGIN TRANSACTION;
CREATE TABLE activity_logs (
	id TEXT NOT NULL, 
	workspace TEXT NOT NULL, 
	node_id TEXT NOT NULL, 
	born DOUBLE NOT NULL, 
	entry JSON NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "activity_logs" VALUES('01a2a1b309e500000000ba66bdab3067','plant','scout',1.798009194900005579e+09,'{"id":"01a2a1b309e500000000ba66bdab3067","ts":1798009194.98152,"node":"scout","actor":"admin","kind":"log","level":"info","summary":"Found it","target":null,"details":{"page":3}}');
CREATE TABLE agent_pulses (
	workspace TEXT NOT NULL, 
	born DOUBLE NOT NULL, 
	node_id TEXT NOT NULL, 
	due_at DOUBLE, 
	heard_at DOUBLE, 
	error_rate DOUBLE, 
	current_task JSON, 
	updated_at DOUBLE NOT NULL, 
	PRIMARY KEY (workspace, born, node_id)
);
INSERT INTO "agent_pulses" VALUES('plant',1.798009194900005579e+09,'scout',1.79800928496904730792e+09,1.79800919496904730793e+09,NULL,'"Reading"',1.79800919497723317146e+09);
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0002');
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
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309c7000000002fce238e282a','858d5cb653b745fa9ae8c7ab79eaf5cc','01a2a1b309c7000000002fce238e282a','agents.provision','admin','completed',NULL,NULL,'plant',1,0,1.79800919495110511775e+09,1.79800919495195794103e+09,1.79800919496480107306e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant","id":"scout"}','{"events":[{"id":"01a2a1b309cf64d33dc67136d7ea6ec6","ts":1798009194.9595225,"version":4,"workspace_id":"plant","type":"NodeAdded","payload":{"id":"scout","node_type":"agent:workspace","label":"","x":240.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"lifecycle":1,"status":"provisioning"}},"causation_id":"01a2a1b309c87029a9832995b2a4bc03","actor":"admin","series":null,"reversal":null},{"id":"01a2a1b309c87029a9832995b2a4bc03","ts":1798009194.9595225,"version":5,"workspace_id":"plant","type":"WORKSPACE_PROVISIONING","payload":{"id":"scout","agent_id":null,"previous":null,"reason":null},"causation_id":null,"actor":"admin","series":null,"reversal":null}],"version":5,"duplicate":false,"reversal":null}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309d500000001fed8f18b955d','2182a6aef10b4075891b10122c64e819','01a2a1b309d500000001fed8f18b955d','agents.register','admin','completed',NULL,NULL,'plant',1,0,1.79800919496579599378e+09,1.79800919496602606777e+09,1.79800919497216796878e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant","id":"scout","card":{"name":"Scout"}}','{"status":"online","agent_id":"scout","interval":30.0,"version":11}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309dc00000002dae2af38e186','5726b91068834d3cad6c41af6de6539e','01a2a1b309dc00000002dae2af38e186','agents.leave','admin','completed',NULL,NULL,'plant',1,0,1.79800919497285604476e+09,1.79800919497299098968e+09,1.79800919497639608382e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant","id":"scout"}','{"events":[{"id":"01a2a1b309ddc22985c444025d9a5cef","ts":1798009194.9735215,"version":12,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"scout","data":{"status":"offline"}},"causation_id":"01a2a1b309dd6c6623d06122dcabb74c","actor":"admin","series":null,"reversal":null},{"id":"01a2a1b309dd6c6623d06122dcabb74c","ts":1798009194.9735215,"version":13,"workspace_id":"plant","type":"WORKSPACE_OFFLINE","payload":{"id":"scout","agent_id":"scout","previous":"online","reason":null},"causation_id":null,"actor":"admin","series":null,"reversal":null}],"version":13,"duplicate":false,"reversal":null}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309e10000000372e83ca71f80','03338e767ef34768b9957110c2e6e9c3','01a2a1b309e10000000372e83ca71f80','agents.set_task','admin','completed',NULL,NULL,'plant',1,0,1.79800919497702503197e+09,1.79800919497715401646e+09,1.79800919498055291178e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant","id":"scout","current_task":"Reading"}','{"id":"scout","label":"","parent":null,"status":"offline","reason":null,"agent":{"id":"scout","actor":"admin"},"card":{"name":"Scout"},"expanded":false,"current_task":"Reading","error_rate":null,"heard_at":1798009194.9690473}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309e50000000404f6ed0839a8','949dc326c894432bbb286ed54f7422bd','01a2a1b309e50000000404f6ed0839a8','agents.log_activity','admin','completed',NULL,NULL,'plant',1,0,1.79800919498134088511e+09,1.79800919498149394983e+09,1.79800919498336195948e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant","id":"scout","summary":"Found it","details":{"page":3}}','{"id":"01a2a1b309e500000000ba66bdab3067","ts":1798009194.98152,"node":"scout","actor":"admin","kind":"log","level":"info","summary":"Found it","target":null,"details":{"page":3}}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309e70000000520aeca072c72','13e67589a407488f8e1427e3d492213e','01a2a1b309e70000000520aeca072c72','canvas.set_view','admin','completed',NULL,NULL,'plant',1,0,1.79800919498396492e+09,1.7980091949841229916e+09,1.79800919498701906201e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant","viewport":{"x":1,"y":2,"zoom":0.5},"folded":["scout"]}','{"viewport":{"x":1.0,"y":2.0,"zoom":0.5},"folded":["scout"]}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309f300000006d74e6468b41d','017a1a6a1b9b4e37b6134a3d3ad5ca3d','01a2a1b309f300000006d74e6468b41d','agents.list','admin','completed',NULL,NULL,'plant',1,0,1.79800919499588799472e+09,1.79800919499603199954e+09,1.79800919499739694602e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant"}','{"agents":[{"id":"scout","label":"","parent":null,"status":"offline","reason":null,"agent":{"id":"scout","actor":"admin"},"card":{"name":"Scout"},"expanded":false,"current_task":"Reading","error_rate":null,"heard_at":1798009194.9690473}],"version":19}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309f500000007c05470b39c3f','f004d9910e394b7f824746a551dd0943','01a2a1b309f500000007c05470b39c3f','agents.activity','admin','completed',NULL,NULL,'plant',1,0,1.79800919499794697757e+09,1798009194.99804,1.79800919499992394447e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant"}','{"activity":[{"id":"01a2a1b309e500000000ba66bdab3067","ts":1798009194.98152,"node":"scout","actor":"admin","kind":"log","level":"info","summary":"Found it","target":null,"details":{"page":3}}],"next":null}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309f800000008a87bd4fe6ea3','5359080c894143608d8f954ba94bba28','01a2a1b309f800000008a87bd4fe6ea3','canvas.get_view','admin','completed',NULL,NULL,'plant',1,0,1.79800919500033807747e+09,1.7980091950004110337e+09,1.7980091950011959076e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant"}','{"viewport":{"x":1.0,"y":2.0,"zoom":0.5},"folded":["scout"]}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309fc00000009b45d6d05e557','a1027b83ef9d429c9fea64777f6c2e0f','01a2a1b309fc00000009b45d6d05e557','tokens.create','admin','completed',NULL,NULL,NULL,1,0,1.79800919500409197814e+09,1.79800919500416803362e+09,1.79800919500686693188e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"id":"ada"}','{"token":"[redacted]","token_id":"01a2a1b309fc881f1d378f0284971532","expires_at":null}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b309ff0000000af30de04f3f45','4ec5aca5bb684dfca5bf0846df84d9ac','01a2a1b309ff0000000af30de04f3f45','tokens.revoke','admin','completed',NULL,NULL,NULL,1,0,1.79800919500728893273e+09,1.79800919500736689567e+09,1.798009195010543108e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"token_id":"01a2a1b309fc881f1d378f0284971532"}','{"token_id":"01a2a1b309fc881f1d378f0284971532","id":"ada","scopes":[],"resources":{},"created_at":1798009195.0042236,"expires_at":null,"revoked_at":1798009195.0074108}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b30a020000000b22a1c94668c6','root','01a2a1b30a020000000b22a1c94668c6','canvas.get_node','admin','completed',NULL,NULL,'plant',1,0,1.79800919501091909413e+09,1.79800919501100397112e+09,1.79800919501134896273e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"workspace":"plant","id":"n"}','{"node":{"id":"n","node_type":"note","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"Oil the 🐟 pump daily."}},"edges":[],"children":[],"version":19}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b30a030000000cb169f9c40dfd','23e9ca0abb5b4bb782ffb2587a7674b5','01a2a1b30a030000000cb169f9c40dfd','tokens.list','admin','completed',NULL,NULL,NULL,1,0,1.79800919501170396804e+09,1798009195.01185,1.79800919501403307912e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{}','{"tokens":[{"token_id":"01a2a1b309fc881f1d378f0284971532","id":"ada","scopes":[],"resources":{},"created_at":1798009195.0042236,"expires_at":null,"revoked_at":1798009195.0074108}]}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2a1b30a060000000d4bcfffea38ce','585beb0c7f0b4fd39b15a4748c3aec0d','01a2a1b30a060000000d4bcfffea38ce','calls.export','admin','completed',NULL,NULL,NULL,1,0,1.79800919501466798782e+09,1.7980091950147941112e+09,1.79800919502055907249e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"request_id":"root"}','{"options":{"type":"directed","multi":true,"allowSelfLoops":false},"attributes":{},"nodes":[{"key":"root","attributes":{"request_id":"root","operation_id":"canvas.get_node","status":"completed","parent_request_id":null,"workspace":"plant","identity":{"id":"admin","scopes":["admin"],"resources":{}},"input":{"workspace":"plant","id":"n"},"output":{"node":{"id":"n","node_type":"note","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"Oil the 🐟 pump daily."}},"edges":[],"children":[],"version":19},"error":null,"responses":1,"truncated":false,"requested_at":"2026-12-23T06:59:55.010919Z","started_at":"2026-12-23T06:59:55.011004Z","completed_at":"2026-12-23T06:59:55.011349Z"}}],"edges":[]}','null');
CREATE TABLE canvas_views (
	workspace TEXT NOT NULL, 
	born DOUBLE NOT NULL, 
	identity TEXT NOT NULL, 
	viewport JSON, 
	folded JSON, 
	updated_at DOUBLE NOT NULL, 
	PRIMARY KEY (workspace, born, identity)
);
INSERT INTO "canvas_views" VALUES('plant',1.798009194900005579e+09,'admin','{"x":1.0,"y":2.0,"zoom":0.5}','["scout"]',1.79800919498416304593e+09);
CREATE TABLE tokens (
	token_id TEXT NOT NULL, 
	identity JSON NOT NULL, 
	created_at DOUBLE NOT NULL, 
	expires_at DOUBLE, 
	revoked_at DOUBLE, 
	PRIMARY KEY (token_id)
);
INSERT INTO "tokens" VALUES('01a2a1b309fc881f1d378f0284971532','{"id":"ada","scopes":[],"resources":{}}',1.7980091950042235851e+09,NULL,1.79800919500741076466e+09);
CREATE INDEX ix_call_graph_nodes_request_id ON call_graph_nodes (request_id);
CREATE INDEX ix_call_graph_nodes_root_id ON call_graph_nodes (root_id);
CREATE INDEX ix_agent_pulses_due_at ON agent_pulses (due_at);
CREATE INDEX ix_activity_logs_workspace ON activity_logs (workspace, id);
CREATE INDEX ix_activity_logs_node ON activity_logs (workspace, node_id, id);
CREATE INDEX ix_canvas_views_updated_at ON canvas_views (updated_at);
COMMIT;
