import { MailX } from "lucide-react";
import { useCallback, useState } from "react";
import { errorMessage, follow, navigate, pageOf, request } from "../hub.ts";
import { Form } from "../ui/Form.tsx";
import { TextField } from "../ui/Inputs.tsx";
import { Loading, Notice, Page } from "../ui/Notice.tsx";
import { useRequest } from "../ui/useRequest.ts";
import { SignInCard } from "./SignIn.tsx";

interface Invited {
  is_reset: boolean;
  username: string | null;
  email: string | null;
}

const MIN_PASSWORD_LENGTH = 8;
const USERNAME = String.raw`\s*[a-zA-Z0-9]([\w.\-]*[a-zA-Z0-9])?\s*`;

/** The page of an invitation or a reset link. */
export function Invitation({ token }: { token: string }) {
  const { value, error } = useRequest(
    useCallback(() => request<Invited>("POST", "accounts/invitation", { token }), [token]),
  );
  const toSignIn = (
    <a className="button" href={pageOf(null)} onClick={follow}>
      Go to the hub
    </a>
  );
  return (
    <Page>
      {error && (
        <Notice icon={MailX} title="The link cannot be used" actions={toSignIn}>
          {errorMessage(error)}
        </Notice>
      )}
      {value ? <Acceptance token={token} invited={value} /> : !error && <Loading />}
    </Page>
  );
}

function usernameFrom(name: string): string {
  const plain = name.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return /[a-z0-9]{1,32}/.exec(plain)?.[0] ?? "";
}

function Acceptance({ token, invited }: { token: string; invited: Invited }) {
  const [name, setName] = useState("");
  const [chosen, setChosen] = useState<string | null>(null);
  const [password, setPassword] = useState("");
  const username =
    invited.username ?? chosen ?? (usernameFrom(name) || usernameFrom(invited.email ?? ""));

  async function accept() {
    const person = invited.is_reset ? {} : { name, username: invited.username ? null : username };
    await request("POST", "accounts/accept", { token, password, ...person });
    history.replaceState(null, "", pageOf(null));
    navigate(pageOf(null));
  }

  return (
    <SignInCard
      title={invited.is_reset ? "Set a new password" : "Welcome to Canvas Hub"}
      text={
        invited.is_reset
          ? "This signs you out everywhere else."
          : `You are invited${invited.email ? ` as ${invited.email}` : ""}. Set up your account.`
      }
    >
      <Form verb={invited.is_reset ? "Set the password" : "Create my account"} onSubmit={accept}>
        {!invited.is_reset && (
          <TextField
            label="Your name"
            autoComplete="name"
            required
            maxLength={60}
            value={name}
            onChange={setName}
          />
        )}
        <TextField
          label="Username, for signing in and mentions"
          autoComplete="username"
          autoCapitalize="none"
          required
          maxLength={32}
          placeholder="Latin letters and digits, such as ada"
          pattern={invited.username === null ? USERNAME : undefined}
          title="Latin letters and digits, with . _ or - between them"
          readOnly={invited.username !== null}
          value={username}
          onChange={setChosen}
        />
        <NewPasswordField label="Password" value={password} onChange={setPassword} />
      </Form>
    </SignInCard>
  );
}

export function NewPasswordField({
  label,
  ...rest
}: {
  label: string;
  value: string;
  onChange(value: string): void;
}) {
  return (
    <TextField
      label={`${label}, of at least ${MIN_PASSWORD_LENGTH} characters`}
      type="password"
      autoComplete="new-password"
      required
      minLength={MIN_PASSWORD_LENGTH}
      {...rest}
    />
  );
}
