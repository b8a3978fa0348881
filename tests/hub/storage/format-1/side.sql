BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE call_graph_dependencies (
	source_id TEXT NOT NULL, 
	target_id TEXT NOT NULL, 
	PRIMARY KEY (source_id, target_id)
);
INSERT INTO "call_graph_dependencies" VALUES('01a2993dcbe7bf50a2595645ebb7fd9d','01a2993dcbe75664c31738c8e943a050');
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
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbcf15681b40ceb4614379a9','01a2993dcbce7d05b2a1e488e79bff12','01a2993dcbcf15681b40ceb4614379a9','tokens.create','admin','completed',NULL,NULL,NULL,1,0,1.79786729364730906485e+09,1.79786729364786195756e+09,1797867293.66163,'{"id":"admin","scopes":["admin"],"resources":{}}','{"id":"ada","resources":{"workspace:plant":["read"]}}','{"token":"[redacted]","token_id":"01a2993dcbcf3130c09c40a3198087b0","expires_at":null}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbdefb5b899a5a62599abc58','01a2993dcbdeff9ec0bb84a0bab028df','01a2993dcbdefb5b899a5a62599abc58','tokens.create','admin','completed',NULL,NULL,NULL,1,0,1.79786729366256809239e+09,1.79786729366279792786e+09,1.79786729366497898107e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"id":"bot","scopes":["spoke:text"]}','{"token":"[redacted]","token_id":"01a2993dcbde7dd2bae015083f8cf348","expires_at":null}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbe2f74d217f3ed8d94c74ce','01a2993dcbe2b5221945c7cff468c4d0','01a2993dcbe2f74d217f3ed8d94c74ce','tokens.revoke','admin','completed',NULL,NULL,NULL,1,0,1.79786729366644906996e+09,1.79786729366659402845e+09,1.79786729367007493975e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"token_id":"01a2993dcbcf3130c09c40a3198087b0"}','{"token_id":"01a2993dcbcf3130c09c40a3198087b0","id":"ada","scopes":[],"resources":{"workspace:plant":["read"]},"created_at":1797867293.6479406,"expires_at":null,"revoked_at":1797867293.6666627}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbe6342bab2febe100d682d1','root','01a2993dcbe6342bab2febe100d682d1','lab.relay','admin','completed',NULL,NULL,NULL,1,0,1797867293.67084,1797867293.67105,1.79786729367172193523e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"calls":[{"operation":"lab.echo","input":{"value":"é"},"request_id":"a"},{"operation":"lab.echo","input":{"value":"é"},"request_id":"b"}]}','["é","é"]','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbe75664c31738c8e943a050','a','01a2993dcbe6342bab2febe100d682d1','lab.echo','admin','completed','01a2993dcbe6342bab2febe100d682d1','root',NULL,1,0,1.79786729367115211486e+09,1.79786729367123198513e+09,1797867293.67133,'{"id":"admin","scopes":["admin"],"resources":{}}','{"value":"é"}','"é"','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbe7bf50a2595645ebb7fd9d','b','01a2993dcbe6342bab2febe100d682d1','lab.echo','admin','completed','01a2993dcbe6342bab2febe100d682d1','root',NULL,1,0,1.79786729367148494715e+09,1.7978672936715590953e+09,1.79786729367159390452e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"value":"é"}','"é"','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbe8257a720a822d34f69d38','01a2993dcbe888e2a20f5ee4ff55953a','01a2993dcbe8257a720a822d34f69d38','calls.add_dependency','admin','completed',NULL,NULL,NULL,1,0,1.79786729367234206201e+09,1797867293.67243,1.79786729368442702295e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"request_id":"b","depends_on":"a"}','{"request_id":"b","operation_id":"lab.echo","parent_request_id":"root","workspace":null,"identity":{"id":"admin","scopes":["admin"],"resources":{}},"status":"completed","input":{"value":"é"},"output":"é","error":null,"responses":1,"truncated":false,"requested_at":1797867293.671485,"started_at":1797867293.671559,"completed_at":1797867293.671594,"duration_ms":0.035,"depends_on":["a"]}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbf61294c4ade981c9a1e9ed','01a2993dcbf5b4e91128312c0b3aa2dc','01a2993dcbf61294c4ade981c9a1e9ed','tokens.list','admin','completed',NULL,NULL,NULL,1,0,1.7978672936861510277e+09,1.79786729368628597257e+09,1.79786729368781399724e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{}','{"tokens":[{"token_id":"01a2993dcbcf3130c09c40a3198087b0","id":"ada","scopes":[],"resources":{"workspace:plant":["read"]},"created_at":1797867293.6479406,"expires_at":null,"revoked_at":1797867293.6666627},{"token_id":"01a2993dcbde7dd2bae015083f8cf348","id":"bot","scopes":["spoke:text"],"resources":{},"created_at":1797867293.6628554,"expires_at":null,"revoked_at":null}]}','null');
INSERT INTO "call_graph_nodes" VALUES('01a2993dcbf9d683c02035fc3dc7f962','01a2993dcbf84626e49ca902ea6752a9','01a2993dcbf9d683c02035fc3dc7f962','calls.export','admin','completed',NULL,NULL,NULL,1,0,1.79786729368944191934e+09,1.79786729368955111498e+09,1.7978672936953029632e+09,'{"id":"admin","scopes":["admin"],"resources":{}}','{"request_id":"root"}','{"options":{"type":"directed","multi":true,"allowSelfLoops":false},"attributes":{},"nodes":[{"key":"root","attributes":{"request_id":"root","operation_id":"lab.relay","status":"completed","parent_request_id":null,"workspace":null,"identity":{"id":"admin","scopes":["admin"],"resources":{}},"input":{"calls":[{"operation":"lab.echo","input":{"value":"é"},"request_id":"a"},{"operation":"lab.echo","input":{"value":"é"},"request_id":"b"}]},"output":["é","é"],"error":null,"responses":1,"truncated":false,"requested_at":"2026-12-21T15:34:53.670840Z","started_at":"2026-12-21T15:34:53.671050Z","completed_at":"2026-12-21T15:34:53.671722Z"}},{"key":"a","attributes":{"request_id":"a","operation_id":"lab.echo","status":"completed","parent_request_id":"root","workspace":null,"identity":{"id":"admin","scopes":["admin"],"resources":{}},"input":{"value":"é"},"output":"é","error":null,"responses":1,"truncated":false,"requested_at":"2026-12-21T15:34:53.671152Z","started_at":"2026-12-21T15:34:53.671232Z","completed_at":"2026-12-21T15:34:53.671330Z"}},{"key":"b","attributes":{"request_id":"b","operation_id":"lab.echo","status":"completed","parent_request_id":"root","workspace":null,"identity":{"id":"admin","scopes":["admin"],"resources":{}},"input":{"value":"é"},"output":"é","error":null,"responses":1,"truncated":false,"requested_at":"2026-12-21T15:34:53.671485Z","started_at":"2026-12-21T15:34:53.671559Z","completed_at":"2026-12-21T15:34:53.671594Z"}}],"edges":[{"key":"b->a:depends_on","source":"b","target":"a","attributes":{"edge_type":"depends_on"}},{"key":"root->a:triggered","source":"root","target":"a","attributes":{"edge_type":"triggered"}},{"key":"root->b:triggered","source":"root","target":"b","attributes":{"edge_type":"triggered"}}]}','null');
CREATE TABLE tokens (
	token_id TEXT NOT NULL, 
	identity JSON NOT NULL, 
	created_at DOUBLE NOT NULL, 
	expires_at DOUBLE, 
	revoked_at DOUBLE, 
	PRIMARY KEY (token_id)
);
INSERT INTO "tokens" VALUES('01a2993dcbcf3130c09c40a3198087b0','{"id":"ada","scopes":[],"resources":{"workspace:plant":["read"]}}',1.79786729364794063568e+09,NULL,1.79786729366666269301e+09);
INSERT INTO "tokens" VALUES('01a2993dcbde7dd2bae015083f8cf348','{"id":"bot","scopes":["spoke:text"],"resources":{}}',1.7978672936628553868e+09,NULL,NULL);
CREATE INDEX ix_call_graph_nodes_request_id ON call_graph_nodes (request_id);
CREATE INDEX ix_call_graph_nodes_root_id ON call_graph_nodes (root_id);
COMMIT;
