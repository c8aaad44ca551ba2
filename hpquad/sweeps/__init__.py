"""The work under `table`. Read `cases`, then `work`, then `folder`."""
