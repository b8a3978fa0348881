import type { CommentThread, ThreadComment } from "@canvas-hub/client";
import { Check, Ellipsis, Link, Pencil, RotateCcw, Trash2 } from "lucide-react";
import { Fragment, useEffect, useRef, useState } from "react";
import {
  Avatar,
  Button,
  copyLink,
  formatAgo,
  formatDate,
  IconButton,
  isEnabled,
  Menu,
  MenuItem,
  nameOfActor,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import { AnchorLine } from "./AnchorLine.tsx";
import { Composer } from "./Composer.tsx";
import { type Candidate, splitAtMentions } from "./mentions.ts";
import { liveOf, setText, stateOf, useComments, useLive } from "./state.ts";

interface Props {
  thread: CommentThread;
  people: Candidate[];
}

export function ThreadCard({ thread, people }: Props) {
  const editor = useEditor();
  const { id, anchor, comments, resolved, resolved_by } = thread;
  const element = useRef<HTMLElement>(null);
  const mayComment = useEditorState((state) => state.mayComment);
  const names = useEditorState((state) => state.names);
  const isFocused = useComments((state) => state.focused === id);
  const text = useComments(({ texts }) => (Object.hasOwn(texts, id) ? texts[id] : "") ?? "");
  const [wantsToReply, setWantsToReply] = useState(false);
  const last = comments.at(-1)?.id;
  useEffect(() => {
    if (!isFocused) return;
    element.current?.scrollIntoView({ block: "nearest" });
    const read = { thread: id, only: editor.client.meta.slug };
    if (isEnabled("inbox")) editor.client.call("inbox.mark_read", read).catch(() => {});
  }, [editor, id, isFocused, last]);

  function reply(body: string) {
    liveOf(editor).reply(id, body);
    setText(editor, id, "");
  }

  const focus = () => stateOf(editor).setState({ focused: id });
  return (
    <article ref={element} className={`thread ${isFocused ? "focused" : ""}`} aria-label="Thread">
      <header className="row" onClickCapture={focus}>
        <AnchorLine anchor={anchor} />
        <IconButton
          label="Copy a link to the thread"
          icon={Link}
          onClick={() => copyLink(editor, { thread: id })}
        />
        {mayComment && (
          <IconButton
            label={resolved ? "Reopen" : "Resolve"}
            icon={resolved ? RotateCcw : Check}
            onClick={() => liveOf(editor)[resolved ? "reopen" : "resolve"](id)}
          />
        )}
      </header>
      {comments.map((comment) => (
        <CommentView key={comment.id} comment={comment} people={people} />
      ))}
      {resolved_by && (
        <small className="soft">
          Resolved by <bdi>{nameOfActor(names, resolved_by)}</bdi>
        </small>
      )}
      {mayComment &&
        (isFocused || text ? (
          <Composer
            label="Reply"
            verb="Reply"
            text={text}
            people={people}
            takesFocus={wantsToReply}
            onChange={(typed) => setText(editor, id, typed)}
            onPost={reply}
          />
        ) : (
          <Button
            look="quiet"
            className="reply"
            onClick={() => {
              setWantsToReply(true);
              focus();
            }}
          >
            Reply…
          </Button>
        ))}
    </article>
  );
}

function CommentView({ comment, people }: { comment: ThreadComment; people: Candidate[] }) {
  const editor = useEditor();
  const { client, journal } = editor;
  const { id, author, author_name, by_member, body, posted_at, edited_at } = comment;
  const names = useEditorState((state) => state.names);
  const mayComment = useEditorState((state) => state.mayComment);
  const isWaiting = useLive(({ pending }) =>
    pending.some(({ input }) => (input.id ?? input.comment) === id),
  );
  const [edited, setEdited] = useState<string | null>(null);
  const unsaved = useRef(edited);
  unsaved.current = edited === body ? null : edited;
  useEffect(
    () => () => {
      if (unsaved.current) journal.offerText("Comment", unsaved.current, "The edit was not saved.");
    },
    [journal],
  );
  if (body === null) return <small className="soft">A comment was deleted.</small>;

  const isOwn =
    author === client.identity.id && by_member === client.identity.scopes.includes("member");
  // Only an account's name has been checked, so any other has its id beside it.
  const isNamesake = !by_member && names.has(author);
  const name = isNamesake ? `${author} (a token)` : nameOfActor(names, author);
  const shown = by_member
    ? (names.get(author) ?? author_name ?? author)
    : author_name
      ? `${author_name} (${author.startsWith("guest-") ? "guest" : name})`
      : name;

  function save(text: string) {
    liveOf(editor).edit(id, text);
    setEdited(null);
  }

  return (
    <div className="comment">
      <div className="row">
        <Avatar id={author} name={shown} />
        <strong className="clipped" title={`@${author}`}>
          {shown}
        </strong>
        <small className="soft grows" title={formatDate(posted_at, true)}>
          {isWaiting ? "Not sent yet" : `${formatAgo(posted_at)}${edited_at ? " · edited" : ""}`}
        </small>
        {mayComment && (isOwn || client.may("share")) && (
          <Menu label="Actions for the comment" icon={Ellipsis}>
            {isOwn && (
              <MenuItem icon={Pencil} onClick={() => setEdited(body)}>
                Edit
              </MenuItem>
            )}
            <MenuItem
              icon={Trash2}
              isDanger
              onClick={() => liveOf(editor).delete(id, { moderate: !isOwn })}
            >
              {isOwn ? "Delete" : "Delete as an owner"}
            </MenuItem>
          </Menu>
        )}
      </div>
      {edited === null ? (
        <p>
          {splitAtMentions(body).map((part, at) => (
            <Fragment key={at}>
              {at % 2 ? (
                <mark dir="auto" title={nameOfActor(names, part.slice(1))}>
                  {part}
                </mark>
              ) : (
                part
              )}
            </Fragment>
          ))}
        </p>
      ) : (
        <Composer
          label="Edit the comment"
          verb="Save"
          text={edited}
          people={people}
          takesFocus
          onChange={setEdited}
          onPost={save}
          onCancel={() => setEdited(null)}
        />
      )}
    </div>
  );
}
