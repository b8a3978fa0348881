import { useEditor, useEditorState } from "../editor/context.ts";
import { pageOf } from "../hub.ts";
import { Copyable } from "../ui/Copyable.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import { GuestLinks } from "./GuestLinks.tsx";
import { MemberList } from "./MemberList.tsx";

export function ShareDialog({ onClose }: { onClose(): void }) {
  const { client } = useEditor();
  const { slug, title } = client.meta;
  const mayShare = useEditorState(() => client.may("share"));
  const mayLendExecute = useEditorState(() => client.may("execute"));
  const rights = { slug, mayShare, mayLendExecute };
  return (
    <Dialog title={`Share “${title}”`} size="medium" onClose={onClose}>
      <div className="stack">
        <MemberList {...rights} identity={client.identity} />
        {mayShare ? (
          <GuestLinks {...rights} />
        ) : (
          <section className="share-section stack">
            <p className="soft">
              Only an owner can add people and make links. This address works for those who have
              access already.
            </p>
            <Copyable text={pageOf(slug)} />
          </section>
        )}
      </div>
    </Dialog>
  );
}
