-- Starts `irv lsp` for .irv files. Copy this into init.lua. Needs Neovim 0.7 or later.

local client

vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
  pattern = "*.irv",
  callback = function(event)
    vim.bo[event.buf].filetype = "irv"
    vim.bo[event.buf].commentstring = "// %s"
    if not (client and vim.lsp.get_client_by_id(client)) then
      local start = vim.lsp.start or vim.lsp.start_client
      client = start({ name = "irv", cmd = { "irv", "lsp" } })
    end
    if client then
      vim.lsp.buf_attach_client(event.buf, client)
    end
  end,
})
