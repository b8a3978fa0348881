SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE FUNCTION public.count_change() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO '$user', 'public'
    AS $$
BEGIN
    UPDATE changes SET count = count + 1 WHERE topic = TG_ARGV[0];
    RETURN NULL;
END $$;

CREATE FUNCTION public.erase_workspace() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO '$user', 'public'
    AS $$
BEGIN
    IF OLD.retired_at IS NULL THEN
        RAISE EXCEPTION USING MESSAGE = 'only a retired workspace can be erased: ' || OLD.slug;
    END IF;
    DELETE FROM events WHERE workspace = OLD.id;
    RETURN NULL;
END $$;

CREATE FUNCTION public.refuse_to_change_events() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO '$user', 'public'
    AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        IF NOT EXISTS (SELECT FROM workspaces WHERE id IN (SELECT workspace FROM deleted)) THEN
            RETURN NULL;
        END IF;
    END IF;
    RAISE EXCEPTION USING MESSAGE = 'events are append-only: ' || TG_OP || ' is refused',
        HINT = 'To destroy a log, delete its workspace and run: hub workspaces erase';
END $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public.abort_requests (
    call_id text NOT NULL,
    request_id text NOT NULL,
    reason text,
    node text NOT NULL
);

CREATE TABLE public.activity_logs (
    id text NOT NULL COLLATE pg_catalog."C",
    workspace text NOT NULL,
    node_id text NOT NULL,
    born double precision NOT NULL,
    entry json NOT NULL
);

CREATE TABLE public.agent_pulses (
    workspace text NOT NULL,
    born double precision NOT NULL,
    node_id text NOT NULL,
    due_at double precision,
    heard_at double precision,
    error_rate double precision,
    current_task json,
    updated_at double precision NOT NULL
);

CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);

CREATE TABLE public.alembic_version_cluster (
    version_num character varying(32) NOT NULL
);

CREATE TABLE public.blob_holdings (
    workspace text NOT NULL,
    born double precision NOT NULL,
    hash text NOT NULL,
    media_type text NOT NULL,
    held_at double precision NOT NULL
);

CREATE TABLE public.blobs (
    hash text NOT NULL,
    size bigint NOT NULL,
    pinned_until double precision NOT NULL,
    doomed_at double precision
);

CREATE TABLE public.call_graph_dependencies (
    source_id text NOT NULL,
    target_id text NOT NULL
);

CREATE TABLE public.call_graph_nodes (
    id text NOT NULL COLLATE pg_catalog."C",
    request_id text NOT NULL,
    root_id text NOT NULL,
    operation_id text NOT NULL,
    caller text NOT NULL,
    status text NOT NULL,
    parent_id text,
    parent_request_id text,
    workspace text,
    responses bigint NOT NULL,
    truncated boolean NOT NULL,
    requested_at double precision NOT NULL,
    started_at double precision,
    completed_at double precision,
    identity json NOT NULL,
    input json,
    output json,
    error json
);

CREATE TABLE public.canvas_views (
    workspace text NOT NULL,
    born double precision NOT NULL,
    identity text NOT NULL,
    viewport json,
    folded json,
    updated_at double precision NOT NULL
);

CREATE TABLE public.changes (
    topic text NOT NULL,
    count bigint DEFAULT 0 NOT NULL
);

CREATE TABLE public.document_pages (
    blob text NOT NULL,
    number integer NOT NULL,
    needs_ocr boolean NOT NULL,
    summary json NOT NULL,
    content bytea NOT NULL
);

CREATE TABLE public.document_passages (
    id bigint NOT NULL,
    blob text NOT NULL,
    page integer NOT NULL,
    length integer NOT NULL,
    terms text NOT NULL,
    content bytea NOT NULL
);

CREATE SEQUENCE public.document_passages_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.document_passages_id_seq OWNED BY public.document_passages.id;

CREATE TABLE public.documents (
    workspace text NOT NULL,
    born double precision NOT NULL,
    slug text NOT NULL,
    blob text NOT NULL,
    readable text NOT NULL,
    name text NOT NULL,
    page_count integer NOT NULL,
    status text NOT NULL,
    attempt json NOT NULL,
    attempt_id text NOT NULL,
    claimed_until double precision NOT NULL,
    tries integer NOT NULL,
    summary json,
    problem json,
    markdown text,
    owner text
);

CREATE TABLE public.events (
    workspace bigint NOT NULL,
    version bigint NOT NULL,
    ts double precision NOT NULL,
    type text NOT NULL,
    command_id text COLLATE pg_catalog."C",
    digest text,
    line text NOT NULL
);

CREATE TABLE public.hub (
    is_only boolean DEFAULT true NOT NULL,
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    CONSTRAINT hub_is_only_check CHECK (is_only)
);

CREATE TABLE public.nodes (
    id text NOT NULL,
    seen_at timestamp with time zone NOT NULL
)
WITH (fillfactor='10');

CREATE TABLE public.notebook_kernels (
    id text NOT NULL,
    workspace text NOT NULL,
    born double precision NOT NULL,
    notebook text NOT NULL,
    node text,
    expires_at double precision NOT NULL
);

CREATE TABLE public.secrets (
    name text NOT NULL,
    secret text NOT NULL
);

CREATE TABLE public.snapshots (
    workspace bigint NOT NULL,
    version bigint NOT NULL,
    log_bytes bigint NOT NULL,
    is_keyframe boolean NOT NULL,
    state text NOT NULL
);

CREATE TABLE public.spoke_offers (
    operation text NOT NULL,
    node text NOT NULL,
    declaration json NOT NULL,
    spokes integer NOT NULL
);

CREATE TABLE public.workspaces (
    id bigint NOT NULL,
    slug text NOT NULL COLLATE pg_catalog."C",
    title text NOT NULL,
    created_at double precision NOT NULL,
    creation_key text,
    version bigint DEFAULT 0 NOT NULL,
    retired_at double precision,
    retirement_mark text
)
WITH (fillfactor='50');

CREATE VIEW public.structure_events AS
 SELECT (parsed.event ->> 'id'::text) AS id,
    events.type AS event_type,
    (parts.payload ->>
        CASE
            WHEN parts.is_edge THEN 'source'::text
            ELSE 'id'::text
        END) AS workspace_id,
    (parts.payload ->> 'agent_id'::text) AS agent_id,
    (parts.payload ->>
        CASE
            WHEN parts.is_edge THEN 'target'::text
            WHEN (parts.payload ? 'target_id'::text) THEN 'target_id'::text
            ELSE 'parent'::text
        END) AS target_id,
        CASE
            WHEN (events.type = 'TextEdited'::text) THEN (parts.payload - 'update'::text)
            ELSE parts.payload
        END AS payload,
    to_timestamp(events.ts) AS created_at,
    workspaces.slug AS workspace,
    events.version,
    (parsed.event ->> 'actor'::text) AS actor,
    to_timestamp(workspaces.retired_at) AS retired_at
   FROM (((public.events
     JOIN public.workspaces ON ((workspaces.id = events.workspace)))
     CROSS JOIN LATERAL ( SELECT (replace(replace(events.line, '\\'::text, '\u005c'::text), '\u0000'::text, '\ufffd'::text))::jsonb AS event
         OFFSET 0) parsed)
     CROSS JOIN LATERAL ( SELECT (parsed.event -> 'payload'::text) AS payload,
            (events.type = ANY (ARRAY['EdgeAdded'::text, 'EdgeUpdated'::text, 'EdgeRemoved'::text])) AS is_edge) parts)
  WHERE (events.type <> ALL (ARRAY['NodeMoved'::text, 'NodeResized'::text]));

CREATE TABLE public.tokens (
    token_id text NOT NULL,
    identity json NOT NULL,
    created_at double precision NOT NULL,
    expires_at double precision,
    revoked_at double precision
);

CREATE TABLE public.workflow_conversations (
    workspace text NOT NULL,
    born double precision NOT NULL,
    workflow text NOT NULL,
    actor text NOT NULL,
    conversation text NOT NULL,
    updated_at double precision NOT NULL,
    content bytea NOT NULL
);

CREATE TABLE public.workflow_runs (
    id text NOT NULL,
    workspace text NOT NULL,
    born double precision NOT NULL,
    workflow text NOT NULL,
    actor text NOT NULL,
    conversation text NOT NULL,
    status text NOT NULL,
    node text NOT NULL,
    call_id text NOT NULL,
    summary bytea NOT NULL,
    detail bytea,
    state bytea
);

ALTER TABLE public.workspaces ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.workspaces_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE ONLY public.document_passages ALTER COLUMN id SET DEFAULT nextval('public.document_passages_id_seq'::regclass);

COPY public.abort_requests (call_id, request_id, reason, node) FROM stdin;
\.

COPY public.activity_logs (id, workspace, node_id, born, entry) FROM stdin;
\.

COPY public.agent_pulses (workspace, born, node_id, due_at, heard_at, error_rate, current_task, updated_at) FROM stdin;
\.

COPY public.alembic_version (version_num) FROM stdin;
0005
\.

COPY public.alembic_version_cluster (version_num) FROM stdin;
c0002
\.

COPY public.blob_holdings (workspace, born, hash, media_type, held_at) FROM stdin;
\.

COPY public.blobs (hash, size, pinned_until, doomed_at) FROM stdin;
\.

COPY public.call_graph_dependencies (source_id, target_id) FROM stdin;
\.

COPY public.call_graph_nodes (id, request_id, root_id, operation_id, caller, status, parent_id, parent_request_id, workspace, responses, truncated, requested_at, started_at, completed_at, identity, input, output, error) FROM stdin;
\.

COPY public.canvas_views (workspace, born, identity, viewport, folded, updated_at) FROM stdin;
\.

COPY public.changes (topic, count) FROM stdin;
aborts	0
departures	0
offers	0
revocations	0
\.

COPY public.document_pages (blob, number, needs_ocr, summary, content) FROM stdin;
\.

COPY public.document_passages (id, blob, page, length, terms, content) FROM stdin;
\.

COPY public.documents (workspace, born, slug, blob, readable, name, page_count, status, attempt, attempt_id, claimed_until, tries, summary, problem, markdown, owner) FROM stdin;
\.

COPY public.events (workspace, version, ts, type, command_id, digest, line) FROM stdin;
1	1	1798211681.9644654	NodeAdded	c0	7b697c1a7db94ec3c0f628e4	{"id":"c0","ts":1798211681.9644654,"version":1,"workspace_id":"plant","type":"NodeAdded","payload":{"id":"t","node_type":"table","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"columns":["Name","Min","Max"],"rows":[{"key":"Flow","value":"1 | 2","cells":[{"text":"Flow"},{"text":"1"},{"text":"2"}]},{"key":"Head","value":"1 | 2","cells":[{"text":"Head"},{"text":"1"},{"text":"2"}]}]}},"causation_id":null,"actor":"admin","digest":"7b697c1a7db94ec3c0f628e4","crc":"cafc9e5a"}
1	2	1798211681.9671638	EdgeAdded	c1	4ecc159a1a842eca166db031	{"id":"c1","ts":1798211681.9671638,"version":2,"workspace_id":"plant","type":"EdgeAdded","payload":{"id":"e","source":"t","target":"t","label":"","edge_type":"floating","source_handle":"row:1","target_handle":null,"data":{}},"causation_id":null,"actor":"admin","digest":"4ecc159a1a842eca166db031","crc":"7f6691bc"}
1	3	1798211681.9709382	DataEdited	c2	ea3fe8ab09d1a041a62dabe6	{"id":"c2","ts":1798211681.9709382,"version":3,"workspace_id":"plant","type":"DataEdited","payload":{"id":"t","edits":[{"op":"identify","by":"key","path":["rows"]},{"op":"default","value":[{"id":"key"},{"id":"value"},{"id":"cell2"}],"path":["layout"]},{"op":"set","value":"30","path":["rows","k07c159a2","cells",2,"text"]},{"op":"set","path":["rows","k07c159a2","value"],"value":"1 | 30","derived":true}]},"causation_id":null,"actor":"admin","stack":"tab","format":4,"digest":"ea3fe8ab09d1a041a62dabe6","crc":"7cf3d4fa"}
1	4	1798211681.974954	DataEdited	c3	a103b4e5ee46a951122c23a0	{"id":"c3","ts":1798211681.974954,"version":4,"workspace_id":"plant","type":"DataEdited","payload":{"id":"t","edits":[{"op":"insert","value":{"id":"u","heading":"Unit"},"path":["layout"]}]},"causation_id":null,"actor":"admin","stack":"tab","format":4,"digest":"a103b4e5ee46a951122c23a0","crc":"46e2ba23"}
1	5	1798211681.97682	DataEdited	c4	0519f79b6c626dc022998e87	{"id":"c4","ts":1798211681.97682,"version":5,"workspace_id":"plant","type":"DataEdited","payload":{"id":"t","edits":[{"op":"set","path":["columns",1],"value":""},{"op":"set","path":["rows","kf2f2794e","cells",1],"value":{"text":""}},{"op":"set","path":["rows","kf2f2794e","value"],"value":" | 2","derived":true},{"op":"set","path":["rows","k07c159a2","cells",1],"value":{"text":""}},{"op":"set","path":["rows","k07c159a2","value"],"value":" | 30","derived":true},{"op":"remove","path":["layout","value"]},{"op":"add","value":{"removed":"value"},"path":["layout"]}]},"causation_id":null,"actor":"admin","stack":"tab","format":4,"digest":"0519f79b6c626dc022998e87","crc":"e9e8ca3c"}
1	6	1798211681.9788408	EdgeRemoved	\N	\N	{"id":"01a2adc4bebb817bf5276cbc4758f185","ts":1798211681.9788408,"version":6,"workspace_id":"plant","type":"EdgeRemoved","payload":{"id":"e"},"causation_id":"c5","actor":"admin","stack":"tab","crc":"3ce0717f"}
1	7	1798211681.9788408	DataEdited	\N	\N	{"id":"01a2adc4bebbca6278f0a0d341727157","ts":1798211681.9788408,"version":7,"workspace_id":"plant","type":"DataEdited","payload":{"id":"t","edits":[{"op":"insert","value":{"id":"r","key":"Power","value":" | ","cells":[{"text":"Power"},{"text":""},{"text":""}],"u":"kW"},"before":"kf2f2794e","path":["rows"]}]},"causation_id":"c5","actor":"admin","stack":"tab","format":4,"crc":"079bf2a1"}
1	8	1798211681.9788408	EdgeAdded	c5	789e4b0590b0c3203be3a84b	{"id":"c5","ts":1798211681.9788408,"version":8,"workspace_id":"plant","type":"EdgeAdded","payload":{"id":"e","source":"t","target":"t","label":"","edge_type":"floating","source_handle":"row:2","target_handle":null,"data":{}},"causation_id":null,"actor":"admin","stack":"tab","digest":"789e4b0590b0c3203be3a84b","crc":"a3456643"}
1	9	1798211681.9804075	DataEdited	c6	843835cae915101b8f1d0bbb	{"id":"c6","ts":1798211681.9804075,"version":9,"workspace_id":"plant","type":"DataEdited","payload":{"edge":"e","edits":[{"op":"increment","by":1,"path":["n"]}]},"causation_id":null,"actor":"admin","undoable":false,"format":4,"digest":"843835cae915101b8f1d0bbb","crc":"60d9ea50"}
1	10	1798211681.981594	NodeUpdated	c7	55873406ceefc68da892b1d6	{"id":"c7","ts":1798211681.981594,"version":10,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"t","label":"Pump","merged":true},"causation_id":null,"actor":"admin","stack":"tab","digest":"55873406ceefc68da892b1d6","crc":"ec6e960c"}
1	11	1798211681.9849222	NodeUpdated	c8	8d8c0c7175ef0ad79af2bde7	{"id":"c8","ts":1798211681.9849222,"version":11,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"t","label":"","merged":true},"causation_id":null,"actor":"admin","reversal":{"kind":"undo","version":9,"skipped":[],"skipped_count":0},"stack":"tab","digest":"8d8c0c7175ef0ad79af2bde7","crc":"d304e041"}
\.

COPY public.hub (is_only, id) FROM stdin;
t	5c1f9166-a1ae-495e-a434-fb5281670e8d
\.

COPY public.nodes (id, seen_at) FROM stdin;
\.

COPY public.notebook_kernels (id, workspace, born, notebook, node, expires_at) FROM stdin;
\.

COPY public.secrets (name, secret) FROM stdin;
\.

COPY public.snapshots (workspace, version, log_bytes, is_keyframe, state) FROM stdin;
1	11	4091	f	{"format":2,"version":11,"event_id":"c8","meta":{"slug":"plant","title":"plant","created_at":1798211681.9500773,"version":11},"log_bytes":4091,"log_crc":0,"nodes":{\n"t":{"id":"t","node_type":"table","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"columns":["Name","","Max"],"rows":[{"id":"r","key":"Power","value":" | ","cells":[{"text":"Power"},{"text":""},{"text":""}],"u":"kW"},{"key":"Flow","value":" | 2","cells":[{"text":"Flow"},{"text":""},{"text":"2"}],"id":"kf2f2794e"},{"key":"Head","value":" | 30","cells":[{"text":"Head"},{"text":""},{"text":"30"}],"id":"k07c159a2"}],"layout":[{"id":"key"},{"id":"cell2"},{"id":"u","heading":"Unit"},{"removed":"value"}]}}\n},"edges":{\n"e":{"id":"e","source":"t","target":"t","label":"","edge_type":"floating","source_handle":"row:2","target_handle":null,"data":{"n":1}}\n},"texts":{\n},"crc":"b8bdce0f"}\n
\.

COPY public.spoke_offers (operation, node, declaration, spokes) FROM stdin;
\.

COPY public.tokens (token_id, identity, created_at, expires_at, revoked_at) FROM stdin;
\.

COPY public.workflow_conversations (workspace, born, workflow, actor, conversation, updated_at, content) FROM stdin;
\.

COPY public.workflow_runs (id, workspace, born, workflow, actor, conversation, status, node, call_id, summary, detail, state) FROM stdin;
\.

COPY public.workspaces (id, slug, title, created_at, creation_key, version, retired_at, retirement_mark) FROM stdin;
1	plant	plant	1798211681.9500773	\N	11	\N	\N
\.

SELECT pg_catalog.setval('public.document_passages_id_seq', 1, false);

SELECT pg_catalog.setval('public.workspaces_id_seq', 1, true);

ALTER TABLE ONLY public.abort_requests
    ADD CONSTRAINT abort_requests_pkey PRIMARY KEY (call_id);

ALTER TABLE ONLY public.activity_logs
    ADD CONSTRAINT activity_logs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.agent_pulses
    ADD CONSTRAINT agent_pulses_pkey PRIMARY KEY (workspace, born, node_id);

ALTER TABLE ONLY public.alembic_version_cluster
    ADD CONSTRAINT alembic_version_cluster_pkc PRIMARY KEY (version_num);

ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);

ALTER TABLE ONLY public.blob_holdings
    ADD CONSTRAINT blob_holdings_pkey PRIMARY KEY (workspace, born, hash);

ALTER TABLE ONLY public.blobs
    ADD CONSTRAINT blobs_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.call_graph_dependencies
    ADD CONSTRAINT call_graph_dependencies_pkey PRIMARY KEY (source_id, target_id);

ALTER TABLE ONLY public.call_graph_nodes
    ADD CONSTRAINT call_graph_nodes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.canvas_views
    ADD CONSTRAINT canvas_views_pkey PRIMARY KEY (workspace, born, identity);

ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (topic);

ALTER TABLE ONLY public.document_pages
    ADD CONSTRAINT document_pages_pkey PRIMARY KEY (blob, number);

ALTER TABLE ONLY public.document_passages
    ADD CONSTRAINT document_passages_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.documents
    ADD CONSTRAINT documents_pkey PRIMARY KEY (workspace, born, slug);

ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (workspace, version);

ALTER TABLE ONLY public.hub
    ADD CONSTRAINT hub_pkey PRIMARY KEY (is_only);

ALTER TABLE ONLY public.nodes
    ADD CONSTRAINT nodes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.notebook_kernels
    ADD CONSTRAINT notebook_kernels_id_key UNIQUE (id);

ALTER TABLE ONLY public.notebook_kernels
    ADD CONSTRAINT notebook_kernels_pkey PRIMARY KEY (workspace, born, notebook);

ALTER TABLE ONLY public.secrets
    ADD CONSTRAINT secrets_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.snapshots
    ADD CONSTRAINT snapshots_pkey PRIMARY KEY (workspace, version);

ALTER TABLE ONLY public.spoke_offers
    ADD CONSTRAINT spoke_offers_pkey PRIMARY KEY (operation, node);

ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (token_id);

ALTER TABLE ONLY public.workflow_conversations
    ADD CONSTRAINT workflow_conversations_pkey PRIMARY KEY (workspace, born, workflow, actor, conversation);

ALTER TABLE ONLY public.workflow_runs
    ADD CONSTRAINT workflow_runs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.workspaces
    ADD CONSTRAINT workspaces_pkey PRIMARY KEY (id);

CREATE UNIQUE INDEX events_command_id ON public.events USING btree (((workspace + 0)), command_id) WHERE (command_id IS NOT NULL);

CREATE INDEX full_text ON public.document_passages USING gin (array_to_tsvector(string_to_array(terms, ' '::text)));

CREATE INDEX ix_activity_logs_node ON public.activity_logs USING btree (workspace, node_id, id);

CREATE INDEX ix_activity_logs_workspace ON public.activity_logs USING btree (workspace, id);

CREATE INDEX ix_agent_pulses_due_at ON public.agent_pulses USING btree (due_at);

CREATE INDEX ix_blob_holdings_hash ON public.blob_holdings USING btree (hash);

CREATE INDEX ix_call_graph_nodes_request_id ON public.call_graph_nodes USING btree (request_id);

CREATE INDEX ix_call_graph_nodes_root_id ON public.call_graph_nodes USING btree (root_id);

CREATE INDEX ix_canvas_views_updated_at ON public.canvas_views USING btree (updated_at);

CREATE INDEX ix_document_passages_page ON public.document_passages USING btree (blob, page, length);

CREATE INDEX ix_documents_status ON public.documents USING btree (status);

CREATE INDEX ix_workflow_conversations_updated_at ON public.workflow_conversations USING btree (updated_at);

CREATE INDEX ix_workflow_runs_actor ON public.workflow_runs USING btree (workspace, workflow, actor, status);

CREATE INDEX ix_workflow_runs_status ON public.workflow_runs USING btree (status);

CREATE INDEX ix_workflow_runs_workflow ON public.workflow_runs USING btree (workspace, workflow, id);

CREATE UNIQUE INDEX workspaces_live ON public.workspaces USING btree (slug) WHERE (retired_at IS NULL);

CREATE INDEX workspaces_retired ON public.workspaces USING btree (slug) WHERE (retired_at IS NOT NULL);

CREATE TRIGGER counted AFTER INSERT ON public.abort_requests FOR EACH STATEMENT EXECUTE FUNCTION public.count_change('aborts');

CREATE TRIGGER counted AFTER DELETE ON public.nodes FOR EACH ROW EXECUTE FUNCTION public.count_change('departures');

CREATE TRIGGER counted AFTER INSERT OR DELETE OR UPDATE ON public.spoke_offers FOR EACH STATEMENT EXECUTE FUNCTION public.count_change('offers');

CREATE TRIGGER counted AFTER UPDATE ON public.tokens FOR EACH STATEMENT EXECUTE FUNCTION public.count_change('revocations');

CREATE TRIGGER erased AFTER DELETE ON public.workspaces FOR EACH ROW EXECUTE FUNCTION public.erase_workspace();

CREATE TRIGGER never_changed BEFORE UPDATE OR TRUNCATE ON public.events FOR EACH STATEMENT EXECUTE FUNCTION public.refuse_to_change_events();

CREATE TRIGGER only_erased AFTER DELETE ON public.events REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION public.refuse_to_change_events();

ALTER TABLE ONLY public.abort_requests
    ADD CONSTRAINT abort_requests_node_fkey FOREIGN KEY (node) REFERENCES public.nodes(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.snapshots
    ADD CONSTRAINT snapshots_workspace_fkey FOREIGN KEY (workspace) REFERENCES public.workspaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.spoke_offers
    ADD CONSTRAINT spoke_offers_node_fkey FOREIGN KEY (node) REFERENCES public.nodes(id) ON DELETE CASCADE;

