import { type Connection, connectCalls } from "@canvas-hub/client";
import { Bot, CircleUserRound, Inbox, LogIn, LogOut, Shield, UserRound } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { follow, HUB_URL, navigate, pageOf } from "../hub.ts";
import { InboxList, useInbox } from "../people/Inbox.tsx";
import { isEnabled } from "../registry/extensions.ts";
import { Count } from "../ui/Avatar.tsx";
import { IconButton } from "../ui/Button.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import logo from "../ui/logo.svg";
import { Menu, MenuItem } from "../ui/Menu.tsx";
import { ThemeItems } from "../ui/ThemeItems.tsx";
import { toastError } from "../ui/Toasts.tsx";
import { isAdmin, isMember, type Listing } from "./listing.ts";
import { PersonalTokens } from "./PersonalTokens.tsx";
import { ProfileDialog } from "./ProfileDialog.tsx";
import { signOut } from "./signOut.ts";

export function Header({ identity, person, reload }: Listing & { reload(): void }) {
  const [dialog, setDialog] = useState<ReactNode>(null);
  const connection = useConnection(reload);
  const unread = useInbox(isEnabled("inbox") ? connection : undefined)?.unread ?? 0;
  useEffect(() => void (unread && reload()), [unread]);
  const onClose = () => {
    setDialog(null);
    reload();
  };
  const leave = () => signOut().then(reload, toastError("You are still signed in"));
  const openInbox = () =>
    setDialog(
      <Dialog title="Inbox" size="medium" onClose={onClose}>
        {connection && <InboxList connection={connection} />}
      </Dialog>,
    );
  return (
    <header className="row">
      <a className="row brand" href={pageOf(null)} onClick={follow}>
        <img src={logo} alt="" width={24} height={24} />
        <strong>Canvas Hub</strong>
      </a>
      <span className="soft clipped grows who">{person?.name ?? identity.id}</span>
      {isAdmin(identity) && (
        <IconButton label="Admin" icon={Shield} onClick={() => navigate(`${pageOf(null)}#admin`)} />
      )}
      {isEnabled("inbox") && (
        <span className="with-badge">
          <IconButton label="Inbox" icon={Inbox} disabled={!connection} onClick={openInbox} />
          <Count count={unread} label="unread" />
        </span>
      )}
      <Menu label="Account" icon={CircleUserRound}>
        {person && (
          <MenuItem
            icon={UserRound}
            onClick={() => setDialog(<ProfileDialog person={person} onClose={onClose} />)}
          >
            Your account
          </MenuItem>
        )}
        {isMember(identity) ? (
          <MenuItem icon={Bot} onClick={() => setDialog(<PersonalTokens onClose={onClose} />)}>
            Tokens for your bots
          </MenuItem>
        ) : (
          <MenuItem icon={LogIn} onClick={() => navigate(`${pageOf(null)}#sign-in`)}>
            Use an account
          </MenuItem>
        )}
        <hr />
        <ThemeItems />
        <hr />
        <MenuItem icon={LogOut} onClick={leave}>
          Sign out
        </MenuItem>
      </Menu>
      {dialog}
    </header>
  );
}

/** `onEnd` is called if the hub ends it, as when the account is disabled. */
function useConnection(onEnd: () => void): Connection | undefined {
  const [connection, setConnection] = useState<Connection>();
  useEffect(() => {
    const opening = connectCalls(HUB_URL);
    opening.then((opened) => {
      setConnection(opened);
      opened.waitClosed().catch(onEnd);
    }, console.warn);
    return () =>
      void opening.then(
        (opened) => opened.close(),
        () => {},
      );
  }, [onEnd]);
  return connection;
}
