"""What only PostgreSQL has: the event log, its view, and the tables through which nodes meet."""

from alembic import op

revision = "c0001"
down_revision = None

_LOG = r"""
CREATE TABLE workspaces (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    slug text COLLATE "C" NOT NULL,
    title text NOT NULL,
    created_at double precision NOT NULL,
    creation_key text,
    version bigint NOT NULL DEFAULT 0,
    retired_at double precision,
    retirement_mark text
) WITH (fillfactor = 50);

CREATE UNIQUE INDEX workspaces_live ON workspaces (slug) WHERE retired_at IS NULL;

CREATE INDEX workspaces_retired ON workspaces (slug) WHERE retired_at IS NOT NULL;

-- `line` is text and not jsonb, which would refuse U+0000, and respell numbers.
CREATE TABLE events (
    workspace bigint NOT NULL,
    version bigint NOT NULL,
    ts double precision NOT NULL,
    type text NOT NULL,
    command_id text COLLATE "C",
    digest text,
    line text NOT NULL,
    PRIMARY KEY (workspace, version)
);

-- With a plain `workspace` the planner may take the primary key to look for a command, and so
-- read the whole log of a workspace that its statistics have not seen yet.
CREATE UNIQUE INDEX events_command_id ON events ((workspace + 0), command_id)
    WHERE command_id IS NOT NULL;

CREATE TABLE snapshots (
    workspace bigint NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    version bigint NOT NULL,
    log_bytes bigint NOT NULL,
    is_keyframe boolean NOT NULL,
    state text NOT NULL,
    PRIMARY KEY (workspace, version)
);

CREATE FUNCTION refuse_to_change_events() RETURNS trigger LANGUAGE plpgsql
SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        IF NOT EXISTS (SELECT FROM workspaces WHERE id IN (SELECT workspace FROM deleted)) THEN
            RETURN NULL;
        END IF;
    END IF;
    RAISE EXCEPTION USING MESSAGE = 'events are append-only: ' || TG_OP || ' is refused',
        HINT = 'To destroy a log, delete its workspace and run: hub workspaces erase';
END $$;

CREATE TRIGGER never_changed BEFORE UPDATE OR TRUNCATE ON events
    EXECUTE FUNCTION refuse_to_change_events();

CREATE TRIGGER only_erased AFTER DELETE ON events REFERENCING OLD TABLE AS deleted
    EXECUTE FUNCTION refuse_to_change_events();

CREATE FUNCTION erase_workspace() RETURNS trigger LANGUAGE plpgsql
SET search_path FROM CURRENT AS $$
BEGIN
    IF OLD.retired_at IS NULL THEN
        RAISE EXCEPTION USING MESSAGE = 'only a retired workspace can be erased: ' || OLD.slug;
    END IF;
    DELETE FROM events WHERE workspace = OLD.id;
    RETURN NULL;
END $$;

CREATE TRIGGER erased AFTER DELETE ON workspaces FOR EACH ROW EXECUTE FUNCTION erase_workspace();

-- U+0000 shows as U+FFFD. Escaped backslashes are respelt first, so that none passes for its start.
-- OFFSET has each line parsed once, and not once for each column.
CREATE VIEW structure_events AS
SELECT
    event ->> 'id' AS id,
    type AS event_type,
    payload ->> CASE WHEN is_edge THEN 'source' ELSE 'id' END AS workspace_id,
    payload ->> 'agent_id' AS agent_id,
    payload ->> CASE
        WHEN is_edge THEN 'target' WHEN payload ? 'target_id' THEN 'target_id' ELSE 'parent'
    END AS target_id,
    CASE WHEN type = 'TextEdited' THEN payload - 'update' ELSE payload END AS payload,
    to_timestamp(ts) AS created_at,
    slug AS workspace,
    events.version,
    event ->> 'actor' AS actor,
    to_timestamp(retired_at) AS retired_at
FROM events
JOIN workspaces ON workspaces.id = events.workspace
CROSS JOIN LATERAL (
    SELECT replace(replace(line, E'\\\\', E'\\u005c'), E'\\u0000', E'\\ufffd')::jsonb AS event
    OFFSET 0
) AS parsed
CROSS JOIN LATERAL (
    SELECT event -> 'payload' AS payload,
        type IN ('EdgeAdded', 'EdgeUpdated', 'EdgeRemoved') AS is_edge
) AS parts
WHERE type NOT IN ('NodeMoved', 'NodeResized');
"""

_NODES = """
CREATE TABLE hub (
    is_only boolean PRIMARY KEY DEFAULT true CHECK (is_only),
    id uuid NOT NULL DEFAULT gen_random_uuid()
);

CREATE TABLE secrets (name text PRIMARY KEY, secret text NOT NULL);

CREATE TABLE nodes (id text PRIMARY KEY, seen_at timestamptz NOT NULL) WITH (fillfactor = 10);

CREATE TABLE spoke_offers (
    operation text NOT NULL,
    node text NOT NULL REFERENCES nodes ON DELETE CASCADE,
    declaration json NOT NULL,
    spokes integer NOT NULL,
    PRIMARY KEY (operation, node)
);

CREATE TABLE abort_requests (
    call_id text PRIMARY KEY,
    request_id text NOT NULL,
    reason text,
    node text NOT NULL REFERENCES nodes ON DELETE CASCADE
);

-- A node that missed the news of a change sees here that there was one.
CREATE TABLE changes (topic text PRIMARY KEY, count bigint NOT NULL DEFAULT 0);

INSERT INTO changes VALUES ('aborts'), ('departures'), ('offers'), ('revocations');

CREATE FUNCTION count_change() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE changes SET count = count + 1 WHERE topic = TG_ARGV[0];
    RETURN NULL;
END $$;

CREATE TRIGGER counted AFTER INSERT ON abort_requests EXECUTE FUNCTION count_change('aborts');

CREATE TRIGGER counted AFTER DELETE ON nodes
    FOR EACH ROW EXECUTE FUNCTION count_change('departures');

CREATE TRIGGER counted AFTER INSERT OR UPDATE OR DELETE ON spoke_offers
    EXECUTE FUNCTION count_change('offers');

CREATE TRIGGER counted AFTER UPDATE ON tokens EXECUTE FUNCTION count_change('revocations');
"""

# As in SQLite, ids sort by their bytes and integers have 64 bits.
_SIDE_TABLES = """
ALTER TABLE call_graph_nodes ALTER id TYPE text COLLATE "C", ALTER responses TYPE bigint;
"""


def upgrade() -> None:
    for script in (_LOG, _NODES, _SIDE_TABLES):
        for statement in script.split(";\n\n"):
            op.get_bind().exec_driver_sql(statement)
