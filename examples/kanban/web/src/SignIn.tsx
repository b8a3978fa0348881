import { forgetCanvases } from "@canvas-hub/client/core";
import { useActionState, useEffect, useState } from "react";

/** The name is remembered so that the board opens offline. Only the cookie proves it. */
export function useSession() {
  const [user, setUser] = useState(localStorage.getItem("user"));
  useEffect(() => {
    if (user) return localStorage.setItem("user", user);
    localStorage.removeItem("user");
    void forgetCanvases();
  }, [user]);

  async function post(route: string, body?: URLSearchParams): Promise<string> {
    const reply = await fetch(`/api/${route}`, { method: "POST", body });
    if (reply.status === 401) setUser(null);
    if (!reply.ok) throw new Error(await reply.text());
    return reply.text();
  }

  return {
    user,
    signIn: (form: URLSearchParams) => post("sign-in", form).then(setUser),
    signOut: () => post("sign-out").then(() => setUser(null)),
    fetchToken: () => post("token"),
  };
}

export function SignIn({ onSubmit }: { onSubmit(form: URLSearchParams): Promise<void> }) {
  const [user, setUser] = useState("");
  const [problem, submit] = useActionState(
    (_: string, form: FormData) =>
      onSubmit(new URLSearchParams({ user, password: String(form.get("password")) })).then(
        () => "",
        (error: Error) => error.message,
      ),
    "",
  );
  return (
    <form className="page" action={submit}>
      <h1>Kanban</h1>
      <label>
        Name
        <input value={user} onChange={(event) => setUser(event.target.value)} required />
      </label>
      <label>
        Password
        <input name="password" type="password" required />
      </label>
      <button type="submit">Sign in</button>
      {problem && <p role="alert">{problem}</p>}
    </form>
  );
}
