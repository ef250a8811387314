"""The decisions. Nothing here touches a socket, a file, a database or the wall clock."""
