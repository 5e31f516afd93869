"""The server's side: start-up, uploads, downloads, and sharing its cores and memory."""
