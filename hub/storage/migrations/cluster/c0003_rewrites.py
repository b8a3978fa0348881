"""A log can be redacted and trimmed. A trimmed command keeps its row, with an empty line."""

from alembic import op

revision = "c0003"
down_revision = "c0002"

_SCRIPT = r"""
ALTER TABLE workspaces ADD start_version bigint NOT NULL DEFAULT 0, ADD start_ts double precision,
    ADD redacted_version bigint NOT NULL DEFAULT 0, ADD rewritten_version bigint NOT NULL DEFAULT 0;

CREATE TABLE start_states (
    workspace bigint PRIMARY KEY REFERENCES workspaces ON DELETE CASCADE,
    state text NOT NULL
);

CREATE OR REPLACE FUNCTION refuse_to_change_events() RETURNS trigger LANGUAGE plpgsql
SET search_path FROM CURRENT AS $$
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

-- U+0000 shows as U+FFFD. Escaped backslashes are respelt first, so that none passes for its start.
-- OFFSET has each line parsed once, and not once for each column.
CREATE OR REPLACE VIEW structure_events AS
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
    SELECT replace(replace(nullif(line, ''), E'\\\\', E'\\u005c'), E'\\u0000', E'\\ufffd')::jsonb
        AS event
    OFFSET 0
) AS parsed
CROSS JOIN LATERAL (
    SELECT event -> 'payload' AS payload,
        type IN ('EdgeAdded', 'EdgeUpdated', 'EdgeRemoved') AS is_edge
) AS parts
WHERE type NOT IN ('NodeMoved', 'NodeResized', '');
"""


def upgrade() -> None:
    for statement in _SCRIPT.split(";\n\n"):
        op.get_bind().exec_driver_sql(statement)
