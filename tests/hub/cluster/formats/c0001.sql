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

ALTER TABLE public.workspaces ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.workspaces_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

COPY public.abort_requests (call_id, request_id, reason, node) FROM stdin;
\.

COPY public.activity_logs (id, workspace, node_id, born, entry) FROM stdin;
01a2a1b309e500000000ba66bdab3067	plant	scout	1798009194.9000056	{"id":"01a2a1b309e500000000ba66bdab3067","ts":1798009194.98152,"node":"scout","actor":"admin","kind":"log","level":"info","summary":"Found it","target":null,"details":{"page":3}}
\.

COPY public.agent_pulses (workspace, born, node_id, due_at, heard_at, error_rate, current_task, updated_at) FROM stdin;
plant	1798009194.9000056	scout	1798009284.9690473	1798009194.9690473	\N	"Reading"	1798009194.9772332
\.

COPY public.alembic_version (version_num) FROM stdin;
0002
\.

COPY public.alembic_version_cluster (version_num) FROM stdin;
c0001
\.

COPY public.call_graph_dependencies (source_id, target_id) FROM stdin;
\.

COPY public.call_graph_nodes (id, request_id, root_id, operation_id, caller, status, parent_id, parent_request_id, workspace, responses, truncated, requested_at, started_at, completed_at, identity, input, output, error) FROM stdin;
01a2a1b309c7000000002fce238e282a	858d5cb653b745fa9ae8c7ab79eaf5cc	01a2a1b309c7000000002fce238e282a	agents.provision	admin	completed	\N	\N	plant	1	f	1798009194.951105	1798009194.951958	1798009194.964801	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant","id":"scout"}	{"events":[{"id":"01a2a1b309cf64d33dc67136d7ea6ec6","ts":1798009194.9595225,"version":4,"workspace_id":"plant","type":"NodeAdded","payload":{"id":"scout","node_type":"agent:workspace","label":"","x":240.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"lifecycle":1,"status":"provisioning"}},"causation_id":"01a2a1b309c87029a9832995b2a4bc03","actor":"admin","series":null,"reversal":null},{"id":"01a2a1b309c87029a9832995b2a4bc03","ts":1798009194.9595225,"version":5,"workspace_id":"plant","type":"WORKSPACE_PROVISIONING","payload":{"id":"scout","agent_id":null,"previous":null,"reason":null},"causation_id":null,"actor":"admin","series":null,"reversal":null}],"version":5,"duplicate":false,"reversal":null}	null
01a2a1b309d500000001fed8f18b955d	2182a6aef10b4075891b10122c64e819	01a2a1b309d500000001fed8f18b955d	agents.register	admin	completed	\N	\N	plant	1	f	1798009194.965796	1798009194.966026	1798009194.972168	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant","id":"scout","card":{"name":"Scout"}}	{"status":"online","agent_id":"scout","interval":30.0,"version":11}	null
01a2a1b309dc00000002dae2af38e186	5726b91068834d3cad6c41af6de6539e	01a2a1b309dc00000002dae2af38e186	agents.leave	admin	completed	\N	\N	plant	1	f	1798009194.972856	1798009194.972991	1798009194.976396	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant","id":"scout"}	{"events":[{"id":"01a2a1b309ddc22985c444025d9a5cef","ts":1798009194.9735215,"version":12,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"scout","data":{"status":"offline"}},"causation_id":"01a2a1b309dd6c6623d06122dcabb74c","actor":"admin","series":null,"reversal":null},{"id":"01a2a1b309dd6c6623d06122dcabb74c","ts":1798009194.9735215,"version":13,"workspace_id":"plant","type":"WORKSPACE_OFFLINE","payload":{"id":"scout","agent_id":"scout","previous":"online","reason":null},"causation_id":null,"actor":"admin","series":null,"reversal":null}],"version":13,"duplicate":false,"reversal":null}	null
01a2a1b309e10000000372e83ca71f80	03338e767ef34768b9957110c2e6e9c3	01a2a1b309e10000000372e83ca71f80	agents.set_task	admin	completed	\N	\N	plant	1	f	1798009194.977025	1798009194.977154	1798009194.980553	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant","id":"scout","current_task":"Reading"}	{"id":"scout","label":"","parent":null,"status":"offline","reason":null,"agent":{"id":"scout","actor":"admin"},"card":{"name":"Scout"},"expanded":false,"current_task":"Reading","error_rate":null,"heard_at":1798009194.9690473}	null
01a2a1b309e50000000404f6ed0839a8	949dc326c894432bbb286ed54f7422bd	01a2a1b309e50000000404f6ed0839a8	agents.log_activity	admin	completed	\N	\N	plant	1	f	1798009194.981341	1798009194.981494	1798009194.983362	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant","id":"scout","summary":"Found it","details":{"page":3}}	{"id":"01a2a1b309e500000000ba66bdab3067","ts":1798009194.98152,"node":"scout","actor":"admin","kind":"log","level":"info","summary":"Found it","target":null,"details":{"page":3}}	null
01a2a1b309e70000000520aeca072c72	13e67589a407488f8e1427e3d492213e	01a2a1b309e70000000520aeca072c72	canvas.set_view	admin	completed	\N	\N	plant	1	f	1798009194.983965	1798009194.984123	1798009194.987019	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant","viewport":{"x":1,"y":2,"zoom":0.5},"folded":["scout"]}	{"viewport":{"x":1.0,"y":2.0,"zoom":0.5},"folded":["scout"]}	null
01a2a1b309f300000006d74e6468b41d	017a1a6a1b9b4e37b6134a3d3ad5ca3d	01a2a1b309f300000006d74e6468b41d	agents.list	admin	completed	\N	\N	plant	1	f	1798009194.995888	1798009194.996032	1798009194.997397	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant"}	{"agents":[{"id":"scout","label":"","parent":null,"status":"offline","reason":null,"agent":{"id":"scout","actor":"admin"},"card":{"name":"Scout"},"expanded":false,"current_task":"Reading","error_rate":null,"heard_at":1798009194.9690473}],"version":19}	null
01a2a1b309f500000007c05470b39c3f	f004d9910e394b7f824746a551dd0943	01a2a1b309f500000007c05470b39c3f	agents.activity	admin	completed	\N	\N	plant	1	f	1798009194.997947	1798009194.99804	1798009194.999924	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant"}	{"activity":[{"id":"01a2a1b309e500000000ba66bdab3067","ts":1798009194.98152,"node":"scout","actor":"admin","kind":"log","level":"info","summary":"Found it","target":null,"details":{"page":3}}],"next":null}	null
01a2a1b309f800000008a87bd4fe6ea3	5359080c894143608d8f954ba94bba28	01a2a1b309f800000008a87bd4fe6ea3	canvas.get_view	admin	completed	\N	\N	plant	1	f	1798009195.000338	1798009195.000411	1798009195.001196	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant"}	{"viewport":{"x":1.0,"y":2.0,"zoom":0.5},"folded":["scout"]}	null
01a2a1b309fc00000009b45d6d05e557	a1027b83ef9d429c9fea64777f6c2e0f	01a2a1b309fc00000009b45d6d05e557	tokens.create	admin	completed	\N	\N	\N	1	f	1798009195.004092	1798009195.004168	1798009195.006867	{"id":"admin","scopes":["admin"],"resources":{}}	{"id":"ada"}	{"token":"[redacted]","token_id":"01a2a1b309fc881f1d378f0284971532","expires_at":null}	null
01a2a1b309ff0000000af30de04f3f45	4ec5aca5bb684dfca5bf0846df84d9ac	01a2a1b309ff0000000af30de04f3f45	tokens.revoke	admin	completed	\N	\N	\N	1	f	1798009195.007289	1798009195.007367	1798009195.010543	{"id":"admin","scopes":["admin"],"resources":{}}	{"token_id":"01a2a1b309fc881f1d378f0284971532"}	{"token_id":"01a2a1b309fc881f1d378f0284971532","id":"ada","scopes":[],"resources":{},"created_at":1798009195.0042236,"expires_at":null,"revoked_at":1798009195.0074108}	null
01a2a1b30a020000000b22a1c94668c6	root	01a2a1b30a020000000b22a1c94668c6	canvas.get_node	admin	completed	\N	\N	plant	1	f	1798009195.010919	1798009195.011004	1798009195.011349	{"id":"admin","scopes":["admin"],"resources":{}}	{"workspace":"plant","id":"n"}	{"node":{"id":"n","node_type":"note","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"Oil the 🐟 pump daily."}},"edges":[],"children":[],"version":19}	null
01a2a1b30a030000000cb169f9c40dfd	23e9ca0abb5b4bb782ffb2587a7674b5	01a2a1b30a030000000cb169f9c40dfd	tokens.list	admin	completed	\N	\N	\N	1	f	1798009195.011704	1798009195.01185	1798009195.014033	{"id":"admin","scopes":["admin"],"resources":{}}	{}	{"tokens":[{"token_id":"01a2a1b309fc881f1d378f0284971532","id":"ada","scopes":[],"resources":{},"created_at":1798009195.0042236,"expires_at":null,"revoked_at":1798009195.0074108}]}	null
01a2a1b30a060000000d4bcfffea38ce	585beb0c7f0b4fd39b15a4748c3aec0d	01a2a1b30a060000000d4bcfffea38ce	calls.export	admin	completed	\N	\N	\N	1	f	1798009195.014668	1798009195.014794	1798009195.020559	{"id":"admin","scopes":["admin"],"resources":{}}	{"request_id":"root"}	{"options":{"type":"directed","multi":true,"allowSelfLoops":false},"attributes":{},"nodes":[{"key":"root","attributes":{"request_id":"root","operation_id":"canvas.get_node","status":"completed","parent_request_id":null,"workspace":"plant","identity":{"id":"admin","scopes":["admin"],"resources":{}},"input":{"workspace":"plant","id":"n"},"output":{"node":{"id":"n","node_type":"note","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"Oil the 🐟 pump daily."}},"edges":[],"children":[],"version":19},"error":null,"responses":1,"truncated":false,"requested_at":"2026-12-23T06:59:55.010919Z","started_at":"2026-12-23T06:59:55.011004Z","completed_at":"2026-12-23T06:59:55.011349Z"}}],"edges":[]}	null
\.

COPY public.canvas_views (workspace, born, identity, viewport, folded, updated_at) FROM stdin;
plant	1798009194.9000056	admin	{"x":1.0,"y":2.0,"zoom":0.5}	["scout"]	1798009194.984163
\.

COPY public.changes (topic, count) FROM stdin;
aborts	0
departures	0
offers	0
revocations	0
\.

COPY public.events (workspace, version, ts, type, command_id, digest, line) FROM stdin;
1	1	1798009194.9117548	NodeAdded	c0	f609207c7d7baeb50a28ae08	{"id":"c0","ts":1798009194.9117548,"version":1,"workspace_id":"plant","type":"NodeAdded","payload":{"id":"n","node_type":"note","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"the 🐟 pump"}},"causation_id":null,"actor":"admin","digest":"f609207c7d7baeb50a28ae08","crc":"1aff9907"}
1	2	1798009194.9474807	TextEdited	c1	a3c767b21f0a12fcb8c0c65a	{"id":"c1","ts":1798009194.9474807,"version":2,"workspace_id":"plant","type":"TextEdited","payload":{"id":"n","field":"text","delta":[{"insert":"Oil "}],"update":"AgGDvbPhk/H0AQBE1IqW9BIABE9pbCAB1IqW9BIABAEEdGV4dA10aGUg8J+QnyBwdW1wAA=="},"causation_id":null,"actor":"admin","series":"s","digest":"a3c767b21f0a12fcb8c0c65a","crc":"790310fa"}
1	3	1798009194.9497976	TextEdited	c2	f4a5a40a2192cccb7c4674e2	{"id":"c2","ts":1798009194.9497976,"version":3,"workspace_id":"plant","type":"TextEdited","payload":{"id":"n","field":"text","delta":[{"retain":14},{"insert":" daily."}],"update":"AQGRgISCyaDbDwCE1IqW9BIKByBkYWlseS4A"},"causation_id":null,"actor":"admin","series":"s","digest":"f4a5a40a2192cccb7c4674e2","crc":"a37a7a6f"}
1	4	1798009194.9595225	NodeAdded	\N	\N	{"id":"01a2a1b309cf64d33dc67136d7ea6ec6","ts":1798009194.9595225,"version":4,"workspace_id":"plant","type":"NodeAdded","payload":{"id":"scout","node_type":"agent:workspace","label":"","x":240.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"lifecycle":1,"status":"provisioning"}},"causation_id":"01a2a1b309c87029a9832995b2a4bc03","actor":"admin","crc":"19f90b9f"}
1	5	1798009194.9595225	WORKSPACE_PROVISIONING	01a2a1b309c87029a9832995b2a4bc03	29024b5e5f9a8b40725f9d10	{"id":"01a2a1b309c87029a9832995b2a4bc03","ts":1798009194.9595225,"version":5,"workspace_id":"plant","type":"WORKSPACE_PROVISIONING","payload":{"id":"scout","agent_id":null,"previous":null,"reason":null},"causation_id":null,"actor":"admin","digest":"29024b5e5f9a8b40725f9d10","crc":"9bc7f689"}
1	6	1798009194.968285	NodeUpdated	\N	\N	{"id":"01a2a1b309d8b8ed064f85b86467aeae","ts":1798009194.968285,"version":6,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"scout","data":{"agent":{"id":"scout","actor":"admin"}}},"causation_id":"01a2a1b309d6c089faaba815ca2bb5d5","actor":"admin","crc":"686ea0e2"}
1	7	1798009194.968285	AGENT_ASSIGNED	\N	\N	{"id":"01a2a1b309d8cb9f8c8aabdabef05325","ts":1798009194.968285,"version":7,"workspace_id":"plant","type":"AGENT_ASSIGNED","payload":{"id":"scout","agent_id":"scout","agent":{"id":"scout","actor":"admin"}},"causation_id":"01a2a1b309d6c089faaba815ca2bb5d5","actor":"admin","crc":"880d30cd"}
1	8	1798009194.968285	NodeUpdated	\N	\N	{"id":"01a2a1b309d818d7b8298096e1d47f05","ts":1798009194.968285,"version":8,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"scout","data":{"card":{"name":"Scout"}}},"causation_id":"01a2a1b309d6c089faaba815ca2bb5d5","actor":"admin","crc":"e85b7e0b"}
1	9	1798009194.968285	AGENT_CARD_UPDATED	\N	\N	{"id":"01a2a1b309d8a092d0d30f0190576787","ts":1798009194.968285,"version":9,"workspace_id":"plant","type":"AGENT_CARD_UPDATED","payload":{"id":"scout","agent_id":"scout","card":{"name":"Scout"}},"causation_id":"01a2a1b309d6c089faaba815ca2bb5d5","actor":"admin","crc":"0d61be4a"}
1	10	1798009194.968285	NodeUpdated	\N	\N	{"id":"01a2a1b309d8583bd712f13bd542243c","ts":1798009194.968285,"version":10,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"scout","data":{"status":"online"}},"causation_id":"01a2a1b309d6c089faaba815ca2bb5d5","actor":"admin","crc":"c454a9d7"}
1	11	1798009194.968285	WORKSPACE_ONLINE	01a2a1b309d6c089faaba815ca2bb5d5	6e392527e5828ce712a4a35f	{"id":"01a2a1b309d6c089faaba815ca2bb5d5","ts":1798009194.968285,"version":11,"workspace_id":"plant","type":"WORKSPACE_ONLINE","payload":{"id":"scout","agent_id":"scout","previous":"provisioning","reason":null},"causation_id":null,"actor":"admin","digest":"6e392527e5828ce712a4a35f","crc":"2a79f4c1"}
1	12	1798009194.9735215	NodeUpdated	\N	\N	{"id":"01a2a1b309ddc22985c444025d9a5cef","ts":1798009194.9735215,"version":12,"workspace_id":"plant","type":"NodeUpdated","payload":{"id":"scout","data":{"status":"offline"}},"causation_id":"01a2a1b309dd6c6623d06122dcabb74c","actor":"admin","crc":"3b4530b4"}
1	13	1798009194.9735215	WORKSPACE_OFFLINE	01a2a1b309dd6c6623d06122dcabb74c	0d5799c433781f8df2ce2e2e	{"id":"01a2a1b309dd6c6623d06122dcabb74c","ts":1798009194.9735215,"version":13,"workspace_id":"plant","type":"WORKSPACE_OFFLINE","payload":{"id":"scout","agent_id":"scout","previous":"online","reason":null},"causation_id":null,"actor":"admin","digest":"0d5799c433781f8df2ce2e2e","crc":"bed21dad"}
1	14	1798009194.9878907	NodeAdded	c3	d30784c3dc85bb51ff64cd32	{"id":"c3","ts":1798009194.9878907,"version":14,"workspace_id":"plant","type":"NodeAdded","payload":{"id":"old","node_type":"card","label":"","x":480.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{}},"causation_id":null,"actor":"admin","digest":"d30784c3dc85bb51ff64cd32","crc":"a56879d3"}
1	15	1798009194.9892297	NodeRemoved	c4	85e10373b0dc744c7f591c77	{"id":"c4","ts":1798009194.9892297,"version":15,"workspace_id":"plant","type":"NodeRemoved","payload":{"id":"old","reason":"sold"},"causation_id":null,"actor":"admin","digest":"85e10373b0dc744c7f591c77","crc":"18c077d2"}
1	16	1798009194.9902158	NodeResized	c5	ad00e0ca571f0c04e426eea2	{"id":"c5","ts":1798009194.9902158,"version":16,"workspace_id":"plant","type":"NodeResized","payload":{"id":"n","width":300.0,"height":200.0},"causation_id":null,"actor":"admin","digest":"ad00e0ca571f0c04e426eea2","crc":"6cb9c5a3"}
1	17	1798009194.9921026	NodeResized	c6	ea90d4ebb76c7c10c4158f1d	{"id":"c6","ts":1798009194.9921026,"version":17,"workspace_id":"plant","type":"NodeResized","payload":{"id":"n","width":null,"height":null},"causation_id":null,"actor":"admin","reversal":{"kind":"undo","version":15,"skipped":[],"skipped_count":0},"digest":"ea90d4ebb76c7c10c4158f1d","crc":"1c8d45e5"}
1	18	1798009194.9930549	NodeAdded	c7	a655ac2992ee1e0c98c9ee09	{"id":"c7","ts":1798009194.9930549,"version":18,"workspace_id":"plant","type":"NodeAdded","payload":{"id":"later","node_type":"card","label":"","x":480.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{}},"causation_id":null,"actor":"admin","digest":"a655ac2992ee1e0c98c9ee09","crc":"a7f8d847"}
1	19	1798009194.9945614	NodeRemoved	c8	ea90d4ebb76c7c10c4158f1d	{"id":"c8","ts":1798009194.9945614,"version":19,"workspace_id":"plant","type":"NodeRemoved","payload":{"id":"later"},"causation_id":null,"actor":"admin","reversal":{"kind":"undo","version":17,"skipped":[],"skipped_count":0},"digest":"ea90d4ebb76c7c10c4158f1d","crc":"043671da"}
\.

COPY public.hub (is_only, id) FROM stdin;
t	d81f6242-6740-4c3c-8283-f4eacaca1d4f
\.

COPY public.nodes (id, seen_at) FROM stdin;
\.

COPY public.secrets (name, secret) FROM stdin;
\.

COPY public.snapshots (workspace, version, log_bytes, is_keyframe, state) FROM stdin;
1	19	5508	f	{"format":2,"version":19,"event_id":"c8","meta":{"slug":"plant","title":"plant","created_at":1798009194.9000056,"version":19},"log_bytes":5508,"log_crc":0,"nodes":{\n"n":{"id":"n","node_type":"note","label":"","x":0.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"text":"Oil the 🐟 pump daily."}},\n"scout":{"id":"scout","node_type":"agent:workspace","label":"","x":240.0,"y":0.0,"width":null,"height":null,"parent":null,"data":{"lifecycle":1,"status":"offline","agent":{"id":"scout","actor":"admin"},"card":{"name":"Scout"}}}\n},"edges":{\n},"texts":{\n"n":{"text":["AgGDvbPhk/H0AQBE1IqW9BIABE9pbCAB1IqW9BIABAEEdGV4dA10aGUg8J+QnyBwdW1wAA==","AQGRgISCyaDbDwCE1IqW9BIKByBkYWlseS4A"]}\n},"crc":"c068cee5"}\n
\.

COPY public.spoke_offers (operation, node, declaration, spokes) FROM stdin;
\.

COPY public.tokens (token_id, identity, created_at, expires_at, revoked_at) FROM stdin;
01a2a1b309fc881f1d378f0284971532	{"id":"ada","scopes":[],"resources":{}}	1798009195.0042236	\N	1798009195.0074108
\.

COPY public.workspaces (id, slug, title, created_at, creation_key, version, retired_at, retirement_mark) FROM stdin;
1	plant	plant	1798009194.9000056	\N	19	\N	\N
\.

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

ALTER TABLE ONLY public.call_graph_dependencies
    ADD CONSTRAINT call_graph_dependencies_pkey PRIMARY KEY (source_id, target_id);

ALTER TABLE ONLY public.call_graph_nodes
    ADD CONSTRAINT call_graph_nodes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.canvas_views
    ADD CONSTRAINT canvas_views_pkey PRIMARY KEY (workspace, born, identity);

ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (topic);

ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (workspace, version);

ALTER TABLE ONLY public.hub
    ADD CONSTRAINT hub_pkey PRIMARY KEY (is_only);

ALTER TABLE ONLY public.nodes
    ADD CONSTRAINT nodes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.secrets
    ADD CONSTRAINT secrets_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.snapshots
    ADD CONSTRAINT snapshots_pkey PRIMARY KEY (workspace, version);

ALTER TABLE ONLY public.spoke_offers
    ADD CONSTRAINT spoke_offers_pkey PRIMARY KEY (operation, node);

ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (token_id);

ALTER TABLE ONLY public.workspaces
    ADD CONSTRAINT workspaces_pkey PRIMARY KEY (id);

CREATE UNIQUE INDEX events_command_id ON public.events USING btree (((workspace + 0)), command_id) WHERE (command_id IS NOT NULL);

CREATE INDEX ix_activity_logs_node ON public.activity_logs USING btree (workspace, node_id, id);

CREATE INDEX ix_activity_logs_workspace ON public.activity_logs USING btree (workspace, id);

CREATE INDEX ix_agent_pulses_due_at ON public.agent_pulses USING btree (due_at);

CREATE INDEX ix_call_graph_nodes_request_id ON public.call_graph_nodes USING btree (request_id);

CREATE INDEX ix_call_graph_nodes_root_id ON public.call_graph_nodes USING btree (root_id);

CREATE INDEX ix_canvas_views_updated_at ON public.canvas_views USING btree (updated_at);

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
