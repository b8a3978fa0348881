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
    IF TG_OP <> 'TRUNCATE' AND current_setting('canvas_hub.rewriting', true) = 'on' THEN
        RETURN NULL;
    END IF;
    IF TG_OP = 'DELETE' THEN
        IF NOT EXISTS (SELECT FROM workspaces WHERE id IN (SELECT workspace FROM deleted)) THEN
            RETURN NULL;
        END IF;
    END IF;
    RAISE EXCEPTION USING MESSAGE = 'events are append-only: ' || TG_OP || ' is refused',
        HINT = 'Use one of: hub history redact, hub history trim, hub workspaces erase';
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

CREATE TABLE public.extension_versions (
    extension text NOT NULL,
    version integer NOT NULL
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

CREATE TABLE public.start_states (
    workspace bigint NOT NULL,
    state text NOT NULL
);

CREATE TABLE public.workspaces (
    id bigint NOT NULL,
    slug text NOT NULL COLLATE pg_catalog."C",
    title text NOT NULL,
    created_at double precision NOT NULL,
    creation_key text,
    version bigint DEFAULT 0 NOT NULL,
    retired_at double precision,
    retirement_mark text,
    start_version bigint DEFAULT 0 NOT NULL,
    start_ts double precision,
    redacted_version bigint DEFAULT 0 NOT NULL,
    rewritten_version bigint DEFAULT 0 NOT NULL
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
     CROSS JOIN LATERAL ( SELECT (replace(replace(NULLIF(events.line, ''::text), '\\'::text, '\u005c'::text), '\u0000'::text, '\ufffd'::text))::jsonb AS event
         OFFSET 0) parsed)
     CROSS JOIN LATERAL ( SELECT (parsed.event -> 'payload'::text) AS payload,
            (events.type = ANY (ARRAY['EdgeAdded'::text, 'EdgeUpdated'::text, 'EdgeRemoved'::text])) AS is_edge) parts)
  WHERE (events.type <> ALL (ARRAY['NodeMoved'::text, 'NodeResized'::text, ''::text]));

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
0006
\.

COPY public.alembic_version_cluster (version_num) FROM stdin;
c0003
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
1	1	1798876074.3213878		c0	e264	
1	2	1798876074.3213878		c1	00e1	
1	4	1798876074.3213878		c2	141e	
1	5	1798876074.3213878		c3	bd0f	
1	6	1798876074.3221354	NodeUpdated	c4	18cf	{"id":"c4","ts":1798876074.3221354,"version":6,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"key","redacted":true},"causation_id":null,"actor":"admin","digest":"18cf","crc":"6b7ce048"}
1	7	1798876074.3231387	NodeRemoved	c5	a295cd0234994e4f04972904	{"id":"c5","ts":1798876074.3231387,"version":7,"workspace_id":"plant","type":"NodeRemoved","payload":{"id":"old"},"causation_id":null,"actor":"admin","digest":"a295cd0234994e4f04972904","crc":"8cb93687"}
1	8	1798876074.3238633	NodeUpdated	c6	cb59	{"id":"c6","ts":1798876074.3238633,"version":8,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"key","redacted":true},"causation_id":null,"actor":"admin","digest":"cb59","crc":"94c39d90"}
1	9	1798876074.3248155	NodeUpdated	c7	bf23	{"id":"c7","ts":1798876074.3248155,"version":9,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"key","redacted":true},"causation_id":null,"actor":"admin","digest":"bf23","crc":"c20a0853"}
1	10	1798876074.3255036	TextEdited	c8	4c65ebb4cce5d7c049e50a59	{"id":"c8","ts":1798876074.3255036,"version":10,"workspace_id":"plant","type":"TextEdited","payload":{"id":"note","field":"text","delta":[{"retain":12},{"insert":" daily."}],"update":"AQGoxvubgP34AgyEqMb7m4D9+AILByBkYWlseS4A"},"causation_id":null,"actor":"admin","digest":"4c65ebb4cce5d7c049e50a59","crc":"bef486c8"}
1	11	1798876074.3369315	HistoryTrimmed	01a2d55e915a1c03e32157ed4b56b2ab	754ddf70737906e26c2e18df	{"id":"01a2d55e915a1c03e32157ed4b56b2ab","ts":1798876074.3369315,"version":11,"workspace_id":"plant","type":"HistoryTrimmed","payload":{"before":5},"causation_id":null,"actor":"admin","undoable":false,"digest":"754ddf70737906e26c2e18df","crc":"082a7f6a"}
1	12	1798876074.3633857	HistoryRedacted	01a2d55e91718667dcad0c7ec1b0bfbb	c99cad610cb88095ded52894	{"id":"01a2d55e91718667dcad0c7ec1b0bfbb","ts":1798876074.3633857,"version":12,"workspace_id":"plant","type":"HistoryRedacted","payload":{"id":"key"},"causation_id":null,"actor":"admin","undoable":false,"digest":"c99cad610cb88095ded52894","crc":"6c3b7fc0"}
1	13	1798876074.385901	DataEdited	c9	57e439add4843648c2f8f333	{"id":"c9","ts":1798876074.385901,"version":13,"workspace_id":"plant","type":"DataEdited","payload":{"id":"note","edits":[{"op":"set","value":true,"path":["done"]}]},"causation_id":null,"actor":"admin","format":4,"digest":"57e439add4843648c2f8f333","crc":"20748145"}
\.

COPY public.extension_versions (extension, version) FROM stdin;
agents	1
documents	1
notebooks	1
workflows	1
\.

COPY public.hub (is_only, id) FROM stdin;
t	bffc30f5-ae54-474a-828d-d4832dda3e4e
\.

COPY public.nodes (id, seen_at) FROM stdin;
\.

COPY public.notebook_kernels (id, workspace, born, notebook, node, expires_at) FROM stdin;
\.

COPY public.secrets (name, secret) FROM stdin;
\.

COPY public.snapshots (workspace, version, log_bytes, is_keyframe, state) FROM stdin;
1	13	2720	f	{"format":2,"version":13,"event_id":"c9","meta":{"slug":"plant","title":"plant","created_at":1798876074.2636492,"version":13},"log_bytes":2720,"log_crc":0,"nodes":{\n"note":{"id":"note","node_type":"card","label":"Pump 🐟","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"Oil the pump daily.","done":true}},\n"key":{"id":"key","node_type":"card","label":"Key","x":240.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"In the vault"}}\n},"edges":{\n"e":{"id":"e","source":"note","target":"key","label":"needs","edge_type":"floating","source_handle":null,"target_handle":null,"data":{}}\n},"texts":{\n"note":{"text":["AQGoxvubgP34AgAEAQR0ZXh0DE9pbCB0aGUgcHVtcAA=","AQGoxvubgP34AgyEqMb7m4D9+AILByBkYWlseS4A"]}\n},"crc":"8e556ea0"}\n
\.

COPY public.spoke_offers (operation, node, declaration, spokes) FROM stdin;
\.

COPY public.start_states (workspace, state) FROM stdin;
1	{"format":2,"version":5,"event_id":"c3","meta":{"slug":"plant","title":"plant","created_at":1798876074.2636492,"version":5},"log_bytes":1141,"log_crc":0,"nodes":{\n"note":{"id":"note","node_type":"card","label":"Pump 🐟","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"Oil the pump"}},\n"key":{"id":"key","node_type":"card","label":"Key","x":240.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"In the vault"}},\n"old":{"id":"old","node_type":"card","label":"","x":480.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"n":1}}\n},"edges":{\n"e":{"id":"e","source":"note","target":"key","label":"needs","edge_type":"floating","source_handle":null,"target_handle":null,"data":{}}\n},"texts":{\n"note":{"text":["AQGoxvubgP34AgAEAQR0ZXh0DE9pbCB0aGUgcHVtcAA="]}\n},"crc":"0d533af2"}\n
\.

COPY public.tokens (token_id, identity, created_at, expires_at, revoked_at) FROM stdin;
\.

COPY public.workflow_conversations (workspace, born, workflow, actor, conversation, updated_at, content) FROM stdin;
\.

COPY public.workflow_runs (id, workspace, born, workflow, actor, conversation, status, node, call_id, summary, detail, state) FROM stdin;
\.

COPY public.workspaces (id, slug, title, created_at, creation_key, version, retired_at, retirement_mark, start_version, start_ts, redacted_version, rewritten_version) FROM stdin;
1	plant	plant	1798876074.2636492	\N	13	\N	\N	5	1798876074.3213878	12	12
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

ALTER TABLE ONLY public.extension_versions
    ADD CONSTRAINT extension_versions_pkey PRIMARY KEY (extension);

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

ALTER TABLE ONLY public.start_states
    ADD CONSTRAINT start_states_pkey PRIMARY KEY (workspace);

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

ALTER TABLE ONLY public.start_states
    ADD CONSTRAINT start_states_workspace_fkey FOREIGN KEY (workspace) REFERENCES public.workspaces(id) ON DELETE CASCADE;
